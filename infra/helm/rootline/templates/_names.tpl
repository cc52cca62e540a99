{{/* A helper that needs more than the root takes a list, with the root first. */}}

{{- define "rootline.name" -}}
{{- $name := .Values.name | default .Release.Name -}}
{{- if not (regexMatch "^[a-z][a-z0-9-]{0,39}$" $name) -}}
{{- fail "The release's name cannot begin the names of Services; set `name` to a letter and up to 39 letters, digits and hyphens." -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{- define "rootline.nameOf" -}}
{{- include "rootline.name" (first .) }}-{{ last . -}}
{{- end -}}

{{- define "rootline.selector" -}}
app.kubernetes.io/name: rootline
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{- define "rootline.labels" -}}
{{- $ := first . -}}
{{ include "rootline.selector" . }}
app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $.Release.Service }}
{{- end -}}

{{/* (root, component, optional suffix of the name). It ends with the labels, so that more can follow. */}}
{{- define "rootline.metadata" -}}
{{- $ := first . -}}
name: {{ include "rootline.name" $ }}-{{ rest . | join "-" }}
namespace: {{ $.Release.Namespace | quote }}
labels:
  {{- include "rootline.labels" (list $ (index . 1)) | nindent 2 }}
{{- end -}}

{{- define "rootline.publicUrl" -}}
{{- required "Set publicUrl to the URL that clients will use." .Values.publicUrl | toString | trimSuffix "/" -}}
{{- end -}}

{{- define "rootline.publicHttpUrl" -}}
{{- .Values.publicHttpUrl | default (printf "http://%s" (include "rootline.publicHost" .)) | trimSuffix "/" -}}
{{- end -}}

{{- define "rootline.publicHost" -}}
{{- (include "rootline.publicUrl" . | urlParse).hostname -}}
{{- end -}}

{{- define "rootline.publicHttpHost" -}}
{{- (include "rootline.publicHttpUrl" . | urlParse).hostname -}}
{{- end -}}

{{/* (root, service): its own values over the defaults, as YAML. A merge would ignore an own 0 or []. */}}
{{- define "rootline.service" -}}
{{- $values := deepCopy (first .).Values.defaults -}}
{{- range $key, $value := get (first .).Values.services (last .) -}}
{{- $_ := set $values $key $value -}}
{{- end -}}
{{- toYaml $values -}}
{{- end -}}
