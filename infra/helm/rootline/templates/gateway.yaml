{{- $gateway := .Values.gateway }}
{{- if $gateway.enabled }}
{{- if not (and $gateway.parentRefs $gateway.httpParentRefs) }}
{{- fail "Set gateway.parentRefs and gateway.httpParentRefs to your Gateway's HTTPS and HTTP listeners." }}
{{- end }}
{{- $name := include "rootline.name" . }}
{{- $secure := include "rootline.securePaths" . | fromYaml }}
{{- $plain := include "rootline.plainPaths" . | fromYamlArray }}
{{- $_ := set $secure "ca" (concat $secure.ca $plain) -}}
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "rootline.metadata" (list . "https") | nindent 2 }}
spec:
  parentRefs: {{ toJson $gateway.parentRefs }}
  hostnames: [{{ include "rootline.publicHost" . | quote }}]
  rules:
    {{- range $service, $paths := $secure }}
    - backendRefs: [{ name: {{ $name }}-{{ $service }}, port: 443 }]
      matches:
        {{- if eq $service "ca" }}
        - path: { type: Exact, value: / }
        {{- end }}
        {{- range $paths }}
        - path: { type: PathPrefix, value: {{ . }} }
        {{- end }}
    {{- end }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "rootline.metadata" (list . "http") | nindent 2 }}
spec:
  parentRefs: {{ toJson $gateway.httpParentRefs }}
  hostnames: [{{ include "rootline.publicHttpHost" . | quote }}]
  rules:
    - backendRefs: [{ name: {{ $name }}-ca, port: 80 }]
      matches:
        {{- range $plain }}
        - path: { type: PathPrefix, value: {{ . }} }
        {{- end }}
{{- range $service, $_ := $secure }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: BackendTLSPolicy
metadata:
  {{- include "rootline.metadata" (list $ $service) | nindent 2 }}
spec:
  targetRefs: [{ group: '', kind: Service, name: {{ $name }}-{{ $service }}, sectionName: https }]
  validation:
    hostname: {{ include "rootline.publicHost" $ | quote }}
    caCertificateRefs: [{ group: '', kind: ConfigMap, name: {{ $name }}-trust }]
{{- end }}
{{- end }}
