{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $ports := .Values.ports }}
{{- $callers := include "rootline.callers" . | fromYaml }}
{{- $brokerPorts := list }}
{{- range .Values.kafka.brokers }}
{{- $brokerPorts = append $brokerPorts (dict "port" (splitList ":" . | last | atoi)) | uniq }}
{{- end }}
{{- $kafka := $policy.kafka | default (list (dict "ports" $brokerPorts)) }}
{{- range $service, $_ := .Values.services }}
{{- $self := list $ $service }}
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
  ingress:
    - ports:
        - port: {{ $ports.https }}
        {{- if eq $service "ca" }}
        - port: {{ $ports.http }}
        {{- end }}
      {{- with $policy.clients }}
      from: {{ toJson . }}
      {{- end }}
    {{- with $policy.monitoring }}
    - ports: [{ port: {{ $ports.http }} }]
      from: {{ toJson . }}
    {{- end }}
    {{- with get $callers $service }}
    - ports: [{ port: {{ $ports.grpc }} }]
      from:
        {{- range . }}
        - podSelector:
            matchLabels:
              {{- include "rootline.selector" (list $ .) | nindent 14 }}
        {{- end }}
    {{- end }}
    {{- if and $policy.grpcClients (has $service (include "rootline.publicGrpc" $ | fromYamlArray)) }}
    - ports: [{ port: {{ $ports.grpc }} }]
      from: {{ toJson $policy.grpcClients }}
    {{- end }}
  egress:
    - ports: [{ port: {{ $ports.grpc }} }]
      to:
        {{- range $provider, $admitted := $callers }}
        {{- if has $service $admitted }}
        - podSelector:
            matchLabels:
              {{- include "rootline.selector" (list $ $provider) | nindent 14 }}
        {{- end }}
        {{- end }}
    {{- range concat $policy.dns $policy.database $kafka (include "rootline.service" $self | fromYaml).egress }}
    - {{ toJson . }}
    {{- end }}
{{- end }}
{{- end }}
