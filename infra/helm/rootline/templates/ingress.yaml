{{- $ingress := .Values.ingress }}
{{- if $ingress.enabled }}
{{- $name := include "rootline.name" . }}
{{- $host := include "rootline.publicHost" . }}
{{- $httpHost := include "rootline.publicHttpHost" . }}
{{- $secure := include "rootline.securePaths" . | fromYaml }}
{{- $plain := include "rootline.plainPaths" . | fromYamlArray }}
{{- /* Controllers merge the Ingresses of one host, serve each path on both ports, and refuse a path that is there twice. */}}
{{- if ne $host $httpHost }}{{ $_ := set $secure "ca" (concat $secure.ca $plain) }}{{ end -}}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "rootline.metadata" (list . "https") | nindent 2 }}
  annotations: {{ toJson $ingress.annotations }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ quote $host }}]
      secretName: {{ required "Set ingress.tlsSecret to a TLS Secret for the public host." $ingress.tlsSecret | quote }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Exact
            backend: { service: { name: {{ $name }}-ca, port: { name: https } } }
          {{- range $service, $paths := $secure }}
          {{- range $paths }}
          - path: {{ . }}
            pathType: Prefix
            backend: { service: { name: {{ $name }}-{{ $service }}, port: { name: https } } }
          {{- end }}
          {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "rootline.metadata" (list . "http") | nindent 2 }}
  annotations: {{ toJson $ingress.httpAnnotations }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ quote $httpHost }}
      http:
        paths:
          {{- range $plain }}
          - path: {{ . }}
            pathType: Prefix
            backend: { service: { name: {{ $name }}-ca, port: { name: http } } }
          {{- end }}
{{- end }}
