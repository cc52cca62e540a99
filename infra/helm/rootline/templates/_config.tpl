{{/* The data of the ConfigMap at /etc/rootline/config. One file serves every service and job. */}}
{{- define "rootline.config" -}}
{{- $name := include "rootline.name" . -}}
{{- $kafka := .Values.kafka -}}
{{- $files := deepCopy .Values.files -}}
{{- $settings := deepCopy .Values.settings -}}
{{- if not $kafka.brokers }}{{ fail "Set kafka.brokers." }}{{ end -}}
{{- if ne (empty $kafka.username) (empty $kafka.passwordSecret) }}{{ fail "Set both kafka.username and kafka.passwordSecret, or neither." }}{{ end -}}

{{- $tlsNames := $settings.tlsNames | default list -}}
{{- if kindIs "string" $tlsNames }}{{ $tlsNames = regexSplit "[\\s,;]+" $tlsNames -1 | compact }}{{ end -}}
{{- range $service, $_ := .Values.services -}}
{{- $tlsNames = append $tlsNames (printf "%s-%s.%s.svc" $name $service $.Release.Namespace) -}}
{{- end -}}
{{- range $service, $_ := include "rootline.callers" . | fromYaml -}}
{{- $key := printf "%sAddresses" ($service | replace "-l" "L") -}}
{{- $_ := set $settings $key (printf "%s-%s-grpc.%s.svc:%d" $name $service $.Release.Namespace (int $.Values.ports.grpc)) -}}
{{- end -}}
{{- $_ := set $settings "tlsNames" $tlsNames -}}
{{- $settings = merge $settings (dict
  "host" "0.0.0.0"
  "port" .Values.ports.https
  "httpPort" .Values.ports.http
  "grpcPort" .Values.ports.grpc
  "publicUrl" (include "rootline.publicUrl" .)
  "publicHttpUrl" (include "rootline.publicHttpUrl" .)
  "dataDir" "/var/lib/rootline"
  "identitiesDir" "/etc/rootline/identities"
  "kafkaBrokers" $kafka.brokers) -}}

{{- if $kafka.username -}}
{{- $_ := set $settings "kafkaUsername" $kafka.username -}}
{{- $_ := set $settings "kafkaPasswordFile" "/etc/rootline/kafka/password" -}}
{{- end -}}
{{- with $kafka.ca -}}
{{- $_ := set $settings "kafkaCaFile" "kafka-ca.pem" -}}
{{- $_ := set $files "kafka-ca.pem" . -}}
{{- end -}}
{{- with .Values.database.ca }}{{ $_ := set $files "database-ca.pem" . }}{{ end -}}
{{- toYaml (set $files "rootline.json" (toPrettyJson $settings)) -}}
{{- end -}}
