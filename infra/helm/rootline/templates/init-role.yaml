{{- $name := include "rootline.name" . }}
{{- include "rootline.assertSecretsApart" . -}}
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
  - { apiGroups: [''], resources: [secrets], verbs: [get, update], resourceNames: {{ include "rootline.writtenSecrets" . }} }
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
