{{- range $service, $_ := .Values.services }}
{{- $self := list $ $service }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
  {{- with (include "rootline.service" $self | fromYaml).serviceAnnotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  selector:
    {{- include "rootline.selector" $self | nindent 4 }}
  ports:
    - { name: https, port: 443, targetPort: https, appProtocol: https }
    - { name: http, port: 80, targetPort: http, appProtocol: http }
    {{- if has $service (include "rootline.publicGrpc" $ | fromYamlArray) }}
    - { name: grpc, port: {{ $.Values.ports.grpc }}, targetPort: grpc }
    {{- end }}
{{- if hasKey (include "rootline.callers" $ | fromYaml) $service }}
---
# Callers choose a replica themselves. `signing` and `ca` must reach each other before either is ready.
apiVersion: v1
kind: Service
metadata:
  {{- include "rootline.metadata" (list $ $service "grpc") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "rootline.selector" $self | nindent 4 }}
  ports:
    - { name: grpc, port: {{ $.Values.ports.grpc }}, targetPort: grpc }
{{- end }}
{{- end }}
