apiVersion: batch/v1
kind: Job
metadata:
  {{- include "rootline.metadata" (list . "migrate") | nindent 2 }}
  {{- include "rootline.asHook" 1 | nindent 2 }}
spec:
  {{- include "rootline.jobRetries" . | nindent 2 }}
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      {{- include "rootline.podMetadata" (list . "migrate" .Values.jobs dict) | nindent 6 }}
    spec:
      {{- include "rootline.pod" (list . .Values.jobs) | nindent 6 }}
      restartPolicy: Never
      automountServiceAccountToken: false
      containers:
        - args: [migrate]
          {{- include "rootline.container" (list . .Values.jobs) | nindent 10 }}
            {{- include "rootline.adminUrlVariable" . | nindent 12 }}
          volumeMounts:
            {{- include "rootline.mounts" . | nindent 12 }}
      volumes:
        {{- include "rootline.volumes" (include "rootline.nameOf" (list . "init-config")) | nindent 8 }}
{{ include "rootline.jobPolicy" (list . "migrate" true list) }}
