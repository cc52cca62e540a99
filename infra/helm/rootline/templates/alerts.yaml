{{- if .Values.monitoring.alerts }}
{{- $name := include "rootline.name" . }}
{{- $services := keys .Values.services | sortAlpha }}
{{- $ours := printf `namespace="%s",job=~"%s-(%s)"` .Release.Namespace $name (join "|" $services) }}
{{- $job := "{{ $labels.job }}" -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "rootline.metadata" (list . "alerts") | nindent 2 }}
    {{- with .Values.monitoring.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    - name: rootline
      rules:
        {{- range $service := $services }}
        {{- if (include "rootline.service" (list $ $service) | fromYaml).replicas }}
        - alert: RootlineServiceDown
          expr: absent(up{namespace="{{ $.Release.Namespace }}",job="{{ $name }}-{{ $service }}"} == 1)
          for: 5m
          labels: { severity: critical, namespace: {{ quote $.Release.Namespace }}, job: {{ $name }}-{{ $service }} }
          annotations:
            summary: No replica of {{ $job }} answers.
        {{- end }}
        {{- end }}
        - alert: RootlineNotReady
          expr: sum by (namespace, job, pod) (rate(rootline_http_request_duration_seconds_count{ {{- $ours }},route="/readyz",status="503"}[5m])) > 0
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: A replica of {{ $job }} lacks its database or a current certificate; its /readyz says which.
        - alert: RootlineRequestsFailing
          expr: >-
            sum by (namespace, job) (rate(rootline_http_request_duration_seconds_count{ {{- $ours }},route!~"/healthz|/readyz|/metrics",status=~"5.."}[5m]))
            / sum by (namespace, job) (rate(rootline_http_request_duration_seconds_count{ {{- $ours }},route!~"/healthz|/readyz|/metrics"}[5m]))
            > 0.05
          for: 10m
          labels: { severity: critical }
          annotations:
            summary: Over 5% of the requests to {{ $job }} fail.
        # An idle tree signs every 10 minutes, and auditors by default accept an hour.
        - alert: RootlineLogStalled
          expr: sum by (namespace, job) (increase(rootline_log_rounds_total{ {{- $ours -}} }[25m])) == 0
          for: 15m
          labels: { severity: critical }
          annotations:
            summary: The transparency log signs no checkpoints, so nothing can be issued.
        - alert: RootlineWitnessFailing
          expr: >-
            sum by (namespace, witness) (increase(rootline_log_witness_requests_total{ {{- $ours }},outcome!="cosigned"}[30m])) > 0
            unless sum by (namespace, witness) (increase(rootline_log_witness_requests_total{ {{- $ours }},outcome="cosigned"}[30m])) > 0
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: The witness {{ "{{ $labels.witness }}" }} cosigns no checkpoints.
        - alert: RootlineEventsDelayed
          expr: max by (namespace, job) (rootline_outbox_lag_seconds{ {{- $ours -}} }) > 300
          for: 5m
          labels: { severity: warning }
          annotations:
            summary: Events of {{ $job }} do not reach Kafka.
        - alert: RootlineEventsNotLogged
          expr: max by (namespace, job) (rootline_log_outbox_lag_seconds{ {{- $ours -}} }) > 300
          for: 5m
          labels: { severity: critical }
          annotations:
            summary: Revocations or other acts of {{ $job }} do not reach the transparency log.
        - alert: RootlineEventsDead
          expr: >-
            max by (namespace, job) (rootline_outbox_dead_events{ {{- $ours -}} }) > 0
            or max by (namespace, job) (rootline_log_outbox_dead_events{ {{- $ours -}} }) > 0
            or sum by (namespace, job) (increase(rootline_events_consumed_total{ {{- $ours }},outcome="dead"}[1h])) > 0
          labels: { severity: warning }
          annotations:
            summary: Events of {{ $job }} were set aside as dead letters.
{{- end }}
