{{- $node := .Values.diceNode }}
{{- if $node.enabled }}
{{- if not $node.rootVolume }}{{ fail "Set diceNode.rootVolume to a volume that holds each node's own root." }}{{ end }}
{{- $self := list . "dice-node" }}
{{- $socket := "/run/dice/dice.sock" }}
{{- $settings := merge (deepCopy $node.settings) (dict "diceRootFile" (printf "/etc/rootline/dice-root/%s" $node.rootFile) "diceSocket" $socket) }}
{{- if $node.tlsSecret }}
{{- $settings = merge $settings (dict
  "host" "0.0.0.0"
  "diceGrpcPort" $node.grpcPort
  "diceTlsCertificateFile" "/etc/rootline/dice-tls/tls.crt"
  "diceTlsKeyFile" "/etc/rootline/dice-tls/tls.key"
  "diceClientRootsFile" "/etc/rootline/dice-tls/ca.crt") }}
{{- end -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
data:
  rootline.json: {{ toPrettyJson $settings | toJson }}
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
spec:
  # A restart undoes every promotion, so the operator chooses its time.
  updateStrategy: { type: OnDelete }
  selector:
    matchLabels:
      {{- include "rootline.selector" $self | nindent 6 }}
  template:
    metadata:
      {{- include "rootline.podMetadata" (list . "dice-node" $node dict) | nindent 6 }}
    spec:
      {{- include "rootline.pod" (list . $node) | nindent 6 }}
      automountServiceAccountToken: false
      containers:
        - args: [serve, dice-node]
          {{- include "rootline.container" (list . $node) | nindent 10 }}
          {{- if $node.tlsSecret }}
          ports: [{ name: grpc, containerPort: {{ $node.grpcPort }} }]
          {{- end }}
          # For the same reason there is no liveness probe.
          readinessProbe:
            exec: { command: [rootline, dice, capabilities, --socket={{ $socket }}] }
            periodSeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            {{- include "rootline.mounts" . | nindent 12 }}
            - { name: root, mountPath: /etc/rootline/dice-root, readOnly: true }
            - { name: socket, mountPath: {{ dir $socket }} }
            {{- if $node.tlsSecret }}
            - { name: tls, mountPath: /etc/rootline/dice-tls, readOnly: true }
            {{- end }}
      volumes:
        {{- include "rootline.volumes" (include "rootline.nameOf" $self) | nindent 8 }}
        - {{ merge (dict "name" "root") $node.rootVolume | toJson }}
        - {{ merge (dict "name" "socket") ($node.socketVolume | default (dict "emptyDir" dict)) | toJson }}
        {{- with $node.tlsSecret }}
        - name: tls
          secret:
            secretName: {{ quote . }}
            defaultMode: 288 # 0440
        {{- end }}
{{- if $node.tlsSecret }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
spec:
  # A caller must get its own node's keys, or none.
  internalTrafficPolicy: Local
  selector:
    {{- include "rootline.selector" $self | nindent 4 }}
  ports: [{ name: grpc, port: {{ $node.grpcPort }}, targetPort: grpc }]
{{- end }}
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "rootline.selector" $self | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with $node.clients }}
  ingress:
    - ports: [{ port: {{ $node.grpcPort }} }]
      from: {{ toJson . }}
  {{- end }}
{{- end }}
{{- end }}
