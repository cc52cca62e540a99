apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "rootline.metadata" (list . "config") | nindent 2 }}
data:
  {{- include "rootline.config" . | nindent 2 }}
---
# A hook runs before the release's own objects exist, or while they are still the old ones.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "rootline.metadata" (list . "init" "config") | nindent 2 }}
  {{- include "rootline.beforeJobs" . | nindent 2 }}
data:
  {{- include "rootline.config" . | nindent 2 }}
