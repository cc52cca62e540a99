{{/* (root, component, its values, further annotations) */}}
{{- define "rootline.podMetadata" -}}
labels:
  {{- include "rootline.labels" (slice . 0 2) | nindent 2 }}
{{- with merge (dict) (index . 3) (index . 2).podAnnotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/* (root, the pod's values): what the restricted Pod Security level asks of a pod, and where it runs. */}}
{{- define "rootline.pod" -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  # Otherwise each start would open the earlier backups on a volume to the group.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
{{- with (first .).Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $key, $value := pick (last .) "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ dict $key $value | toYaml }}
{{- end }}
{{- end }}
{{- end -}}

{{/* (root, the pod's values). It ends with `env`, so that more can follow. */}}
{{- define "rootline.container" -}}
{{- $ := first . -}}
{{- $image := $.Values.image -}}
{{- $version := empty $image.digest | ternary (printf ":%s" ($image.tag | default $.Chart.AppVersion)) (printf "@%s" $image.digest) -}}
name: rootline
image: {{ print (required "Set image.repository to where you have pushed the image." $image.repository) $version | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
resources: {{ toJson (last .).resources }}
env:
  - { name: ROOTLINE_CONFIG, value: /etc/rootline/config/rootline.json }
  {{- range (last .).env }}
  - {{ toJson . }}
  {{- end }}
{{- end -}}

{{- define "rootline.mounts" -}}
- { name: config, mountPath: /etc/rootline/config, readOnly: true }
- { name: data, mountPath: /var/lib/rootline }
- { name: tmp, mountPath: /tmp }
{{- end -}}

{{/* (the ConfigMap's name). The init job's keys pass through `data`, which therefore stays off the node's disk. */}}
{{- define "rootline.volumes" -}}
- { name: config, configMap: { name: {{ . }} } }
- { name: data, emptyDir: { medium: Memory, sizeLimit: 16Mi } }
- { name: tmp, emptyDir: { medium: Memory, sizeLimit: 64Mi } }
{{- end -}}

{{/* A directory and not one file, so that `master.key.next` arrives without a restart. */}}
{{- define "rootline.masterKeyVolume" -}}
- name: master-key
  secret:
    secretName: {{ required "Set masterKey.secret to a Secret with the key master.key." .Values.masterKey.secret | quote }}
    defaultMode: 288 # 0440
{{- end -}}

{{- define "rootline.masterKeyMount" -}}
- { name: master-key, mountPath: /etc/rootline/master-key, readOnly: true }
{{- end -}}

{{- define "rootline.masterKeyVariable" -}}
- { name: ROOTLINE_MASTER_KEY_FILE, value: /etc/rootline/master-key/master.key }
{{- end -}}

{{/* A refusal or a bad setting would only be repeated. */}}
{{- define "rootline.jobRetries" -}}
backoffLimit: 4
podFailurePolicy:
  rules:
    - action: FailJob
      onExitCodes: { operator: In, values: [1, 2] }
{{- end -}}
