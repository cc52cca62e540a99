{{/*
Who calls whose gRPC port: libs/contracts/src/access.ts, without the calls that stay in one process.
Replicas of the log call the one that writes.
*/}}
{{- define "rootline.callers" -}}
signing: [ca, transparency-log]
transparency-log: [ca, enrollment, signing, transparency-log]
ca: [acme, enrollment, signing, transparency-log]
enrollment: [acme, ca]
{{- end -}}

{{- define "rootline.publicGrpc" -}}
[ca, signing]
{{- end -}}

{{/* Prefixes, of which the longest wins. None leads to /metrics. */}}
{{- define "rootline.securePaths" -}}
acme: [/acme, /api/v1/acme/accounts, /api/v1/acme/failures]
ca: [/api, /console]
enrollment: [/api/v1/devices, /.well-known/est, /enroll, /attest, /secret]
signing: [/api/v1/signing]
transparency-log: [/log]
{{- end -}}

{{/* The prefixes that `ca` serves over plain HTTP too. */}}
{{- define "rootline.plainPaths" -}}
[/root.pem, /roots.pem, /issuers, /crl, /ocsp]
{{- end -}}
