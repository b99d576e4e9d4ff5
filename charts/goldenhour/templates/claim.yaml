{{- if not .Values.database.existingSecret }}
{{- range list "dispatch" "traveltime" }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "goldenhour.name" $ }}-{{ . }}
  labels: {{- include "goldenhour.labels" $ | nindent 4 }}
  annotations: {helm.sh/resource-policy: keep}
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: {{ $.Values.database.sqliteStorage | quote }}}}
{{- end }}
{{- end }}
