{{- if .Values.monitoring.serviceMonitor -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "rootline.metadata" (list . "metrics") | nindent 2 }}
    {{- with .Values.monitoring.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: rootline
      app.kubernetes.io/instance: {{ .Release.Name | quote }}
  # A headless Service has no such port, so no pod is scraped twice. `job` is the Service's name.
  endpoints:
    - { port: http, path: /metrics, interval: {{ .Values.monitoring.interval }} }
{{- end }}
