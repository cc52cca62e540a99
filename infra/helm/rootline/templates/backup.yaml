{{- $backup := .Values.backup }}
{{- if $backup.enabled }}
{{- if not $backup.recipients }}{{ fail "Set backup.recipients to a public key from `rootline backup-key`." }}{{ end -}}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "rootline.metadata" (list . "backup") | nindent 2 }}
spec:
  schedule: {{ quote $backup.schedule }}
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      {{- include "rootline.jobRetries" . | nindent 6 }}
      # One that hangs would keep every later one from starting.
      activeDeadlineSeconds: 21600
      template:
        metadata:
          {{- include "rootline.podMetadata" (list . "backup" .Values.jobs dict) | nindent 10 }}
        spec:
          {{- include "rootline.pod" (list . .Values.jobs) | nindent 10 }}
          restartPolicy: Never
          automountServiceAccountToken: false
          containers:
            - args:
                - backup
                - --without-master-key
                - --out=/backups/
                {{- range $backup.recipients }}
                - --recipient={{ trim . }}
                {{- end }}
              {{- include "rootline.container" (list . .Values.jobs) | nindent 14 }}
                - name: ROOTLINE_DATABASE_URL
                  valueFrom:
                    secretKeyRef: { name: {{ include "rootline.nameOf" (list . "backup") }}, key: database-url }
              volumeMounts:
                {{- include "rootline.mounts" . | nindent 16 }}
                - { name: backups, mountPath: /backups }
          volumes:
            {{- include "rootline.volumes" (include "rootline.nameOf" (list . "config")) | nindent 12 }}
            - name: backups
              persistentVolumeClaim:
                claimName: {{ required "Set backup.claim to a PersistentVolumeClaim." $backup.claim | quote }}
{{ include "rootline.jobPolicy" (list . "backup" false list) }}
{{- end }}
