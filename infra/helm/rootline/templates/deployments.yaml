{{- $restartOn := dict "checksum/config" (include "rootline.config" . | sha256sum) }}
{{- range $service, $_ := .Values.services }}
{{- $self := list $ $service }}
{{- $own := include "rootline.service" $self | fromYaml }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
automountServiceAccountToken: false
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
spec:
  {{- if not $own.maxReplicas }}
  replicas: {{ $own.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      {{- include "rootline.selector" $self | nindent 6 }}
  template:
    metadata:
      {{- include "rootline.podMetadata" (list $ $service $own $restartOn) | nindent 6 }}
    spec:
      {{- include "rootline.pod" (list $ $own) | nindent 6 }}
      serviceAccountName: {{ include "rootline.nameOf" $self }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "rootline.selector" $self | nindent 14 }}
      containers:
        - args: [serve, {{ $service }}]
          {{- include "rootline.container" (list $ $own) | nindent 10 }}
            {{- if eq $service "signing" }}
            {{- include "rootline.masterKeyVariable" $ | nindent 12 }}
            {{- end }}
          ports:
            {{- range $name, $port := $.Values.ports }}
            - { name: {{ $name }}, containerPort: {{ $port }} }
            {{- end }}
          # /healthz also answers while a service waits for another, so no outage spreads by restarts.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 6
          # Proxies need a moment to learn that the pod is going.
          lifecycle:
            preStop:
              sleep: { seconds: 5 }
          volumeMounts:
            {{- include "rootline.mounts" $ | nindent 12 }}
            - { name: identity, mountPath: /etc/rootline/identities/{{ $service }}, readOnly: true }
            {{- if eq $service "signing" }}
            {{- include "rootline.masterKeyMount" $ | nindent 12 }}
            {{- end }}
            {{- if $.Values.kafka.passwordSecret }}
            - { name: kafka, mountPath: /etc/rootline/kafka, readOnly: true }
            {{- end }}
            {{- range $own.volumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        {{- include "rootline.volumes" (include "rootline.nameOf" (list $ "config")) | nindent 8 }}
        - name: identity
          secret:
            secretName: {{ include "rootline.nameOf" $self }}
            defaultMode: 288 # 0440
        {{- if eq $service "signing" }}
        {{- include "rootline.masterKeyVolume" $ | nindent 8 }}
        {{- end }}
        {{- with $.Values.kafka.passwordSecret }}
        - name: kafka
          secret:
            secretName: {{ quote . }}
            items: [{ key: password, path: password }]
            defaultMode: 288 # 0440
        {{- end }}
        {{- range $own.volumes }}
        - {{ toJson . }}
        {{- end }}
{{- end }}
