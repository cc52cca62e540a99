{{- define "rootline.writtenSecrets" -}}
{{- $secrets := list -}}
{{- range concat (keys .Values.services | sortAlpha) (list "admin" "backup" "trust") -}}
{{- $secrets = append $secrets (include "rootline.nameOf" (list $ .)) -}}
{{- end -}}
{{- toJson $secrets -}}
{{- end -}}

{{/* (a pod's values): the Secrets that its own variables and volumes name. */}}
{{- define "rootline.secretsOf" -}}
{{- $secrets := list -}}
{{- range .env }}{{ $secrets = append $secrets (dig "valueFrom" "secretKeyRef" "name" "" .) }}{{ end -}}
{{- range .volumes -}}
{{- $secrets = append $secrets (dig "secret" "secretName" "" .) -}}
{{- range dig "projected" "sources" list . }}{{ $secrets = append $secrets (dig "secret" "name" "" .) }}{{ end -}}
{{- end -}}
{{- compact $secrets | toJson -}}
{{- end -}}

{{/* A mounted Secret shows all its keys, so one with two uses would give each of them to the other's pods. */}}
{{- define "rootline.assertSecretsApart" -}}
{{- $values := .Values -}}
{{- $written := include "rootline.writtenSecrets" . | fromJsonArray -}}
{{- $named := list $values.kafka.passwordSecret $values.ingress.tlsSecret $values.diceNode.tlsSecret -}}
{{- $private := list $values.masterKey.secret $values.database.adminSecret -}}
{{- range concat $private $named -}}
{{- if has . $written }}{{ fail (printf "The init job writes a Secret named %s; give yours another name." .) }}{{ end -}}
{{- end -}}

{{- $pods := list $values.jobs $values.diceNode -}}
{{- range $service, $_ := $values.services -}}
{{- $pods = append $pods (include "rootline.service" (list $ $service) | fromYaml) -}}
{{- end -}}
{{- range $pods }}{{ $named = concat $named (include "rootline.secretsOf" . | fromJsonArray) }}{{ end -}}
{{- $private = without (concat $private $written) "" (include "rootline.nameOf" (list . "trust")) -}}
{{- if eq $values.masterKey.secret $values.database.adminSecret }}{{ $named = append $named $values.masterKey.secret }}{{ end -}}
{{- range $named -}}
{{- if has . $private }}{{ fail (printf "The Secret %s would reach pods that must not have it; use another for each purpose." .) }}{{ end -}}
{{- end -}}
{{- end -}}
