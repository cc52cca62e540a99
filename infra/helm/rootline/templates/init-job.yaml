{{- $volumes := list }}
{{- $mounts := list }}
{{- $egress := .Values.networkPolicy.kubernetesApi }}
{{- $job := deepCopy .Values.jobs }}
{{- $variables := list }}
{{- range $job.env }}{{ $variables = append $variables .name }}{{ end }}
{{- /* It runs every service. Without their variables it could make the root's key outside the HSM that they name. */}}
{{- range $service := concat (list "signing" "ca") (keys .Values.services | sortAlpha) | uniq }}
{{- $own := include "rootline.service" (list $ $service) | fromYaml }}
{{- range $own.env }}
{{- if not (has .name $variables) }}{{ $_ := set $job "env" (append $job.env .) }}{{ end }}
{{- $variables = append $variables .name }}
{{- end }}
{{- $volumes = concat $volumes $own.volumes | uniq }}
{{- $mounts = concat $mounts $own.volumeMounts | uniq }}
{{- /* Keys may be made in an HSM or behind an oracle. */}}
{{- if eq $service "signing" }}{{ $egress = concat $egress $own.egress }}{{ end }}
{{- end }}
{{- $names := list }}
{{- range $volumes }}
{{- if has .name $names }}{{ fail (printf "Two services have different volumes named %s, and the init job mounts both; rename one." .name) }}{{ end }}
{{- $names = append $names .name }}
{{- end }}
{{- $paths := list }}
{{- range $mounts }}
{{- if has .mountPath $paths }}{{ fail (printf "Two services have different mounts at %s, and the init job has both; move one." .mountPath) }}{{ end }}
{{- $paths = append $paths .mountPath }}
{{- end -}}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "rootline.metadata" (list . "init") | nindent 2 }}
  {{- include "rootline.asHook" 2 | nindent 2 }}
spec:
  {{- include "rootline.jobRetries" . | nindent 2 }}
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      {{- include "rootline.podMetadata" (list . "init" .Values.jobs dict) | nindent 6 }}
    spec:
      {{- include "rootline.pod" (list . .Values.jobs) | nindent 6 }}
      restartPolicy: Never
      serviceAccountName: {{ include "rootline.nameOf" (list . "init") }}
      automountServiceAccountToken: true
      containers:
        - args:
            - init
            - --database-roles
            - --kubernetes-secrets={{ include "rootline.name" . }}
            {{- with .Values.init.createRootOn }}
            - --create-root-on={{ . }}
            {{- end }}
            {{- range .Values.init.revoke }}
            - --revoke={{ . }}
            {{- end }}
          {{- include "rootline.container" (list . $job) | nindent 10 }}
            {{- include "rootline.adminUrlVariable" . | nindent 12 }}
            {{- include "rootline.masterKeyVariable" . | nindent 12 }}
          volumeMounts:
            {{- include "rootline.mounts" . | nindent 12 }}
            {{- include "rootline.masterKeyMount" . | nindent 12 }}
            {{- range $mounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        {{- include "rootline.volumes" (include "rootline.nameOf" (list . "init-config")) | nindent 8 }}
        {{- include "rootline.masterKeyVolume" . | nindent 8 }}
        {{- range $volumes }}
        - {{ toJson . }}
        {{- end }}
{{ include "rootline.jobPolicy" (list . "init" true $egress) }}
