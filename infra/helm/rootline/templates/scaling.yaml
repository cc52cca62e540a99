{{- range $service, $_ := .Values.services }}
{{- $self := list $ $service }}
{{- $own := include "rootline.service" $self | fromYaml }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
spec:
  maxUnavailable: {{ $own.maxUnavailable }}
  # While the database is down no pod is ready, which must not hold up a drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "rootline.selector" $self | nindent 6 }}
{{- if $own.maxReplicas }}
{{- if or (lt (int $own.replicas) 1) (lt (int $own.maxReplicas) (int $own.replicas)) }}
{{- fail (printf "To scale %s, its replicas must be from 1 to its maxReplicas." $service) }}
{{- end }}
{{- if not (or (dig "requests" "cpu" "" $own.resources) (dig "limits" "cpu" "" $own.resources)) }}
{{- fail (printf "To scale %s by its CPU, give it resources.requests.cpu." $service) }}
{{- end }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "rootline.metadata" $self | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "rootline.nameOf" $self }} }
  minReplicas: {{ $own.replicas }}
  maxReplicas: {{ $own.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ $own.targetCpuPercent }} }
{{- end }}
{{- end }}
