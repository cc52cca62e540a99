{{/* What the jobs need is made before them, and removed once they have succeeded. */}}
{{- define "rootline.beforeJobs" -}}
annotations:
  helm.sh/hook: pre-install,pre-upgrade
  helm.sh/hook-weight: '0'
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
{{- end -}}

{{/* (its weight). A job stays for a day, for its log. */}}
{{- define "rootline.asHook" -}}
annotations:
  helm.sh/hook: pre-install,pre-upgrade
  helm.sh/hook-weight: {{ quote . }}
  helm.sh/hook-delete-policy: before-hook-creation
{{- end -}}

{{- define "rootline.adminUrlVariable" -}}
- name: ROOTLINE_DATABASE_URL
  valueFrom:
    secretKeyRef:
      name: {{ required "Set database.adminSecret to a Secret with the key url." .Values.database.adminSecret | quote }}
      key: url
{{- end -}}

{{/* (root, component, whether the job is a hook, its egress beside DNS and the database): a further document. */}}
{{- define "rootline.jobPolicy" -}}
{{- $policy := (first .).Values.networkPolicy -}}
{{- if $policy.enabled -}}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "rootline.metadata" (slice . 0 2) | nindent 2 }}
  {{- if index . 2 }}
  {{- include "rootline.beforeJobs" . | nindent 2 }}
  {{- end }}
spec:
  podSelector:
    matchLabels:
      {{- include "rootline.selector" (slice . 0 2) | nindent 6 }}
  policyTypes: [Ingress, Egress]
  egress: {{ concat $policy.dns $policy.database (last .) | toJson }}
{{- end -}}
{{- end -}}
