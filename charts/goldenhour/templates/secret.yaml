{{- if not .Values.auth.existingSecret }}
{{- $old := lookup "v1" "Secret" .Release.Namespace (include "goldenhour.tokens" .) }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "goldenhour.tokens" . }}
  labels: {{- include "goldenhour.labels" . | nindent 4 }}
data:
  write-tokens: {{ dig "data" "write-tokens" (randAlphaNum 48 | b64enc) $old | quote }}
{{- end }}
