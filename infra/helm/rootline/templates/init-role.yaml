{{- $name := include "rootline.name" . }}
{{- $secrets := list }}
{{- range concat (keys .Values.services | sortAlpha) (list "admin" "backup" "trust") }}
{{- $secrets = append $secrets (printf "%s-%s" $name .) }}
{{- end }}
{{- range list .Values.masterKey.secret .Values.database.adminSecret .Values.kafka.passwordSecret .Values.ingress.tlsSecret }}
{{- if has . $secrets }}{{ fail (printf "The init job writes a Secret named %s; give yours another name." .) }}{{ end }}
{{- end -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "rootline.metadata" (list . "init") | nindent 2 }}
  {{- include "rootline.beforeJobs" . | nindent 2 }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "rootline.metadata" (list . "init") | nindent 2 }}
  {{- include "rootline.beforeJobs" . | nindent 2 }}
rules:
  # Kubernetes cannot limit `create` by name.
  - { apiGroups: [''], resources: [secrets, configmaps], verbs: [create] }
  - { apiGroups: [''], resources: [secrets], verbs: [get, update], resourceNames: {{ toJson $secrets }} }
  - { apiGroups: [''], resources: [configmaps], verbs: [get, update], resourceNames: [{{ $name }}-trust] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "rootline.metadata" (list . "init") | nindent 2 }}
  {{- include "rootline.beforeJobs" . | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-init }
subjects:
  - { kind: ServiceAccount, name: {{ $name }}-init, namespace: {{ .Release.Namespace | quote }} }
