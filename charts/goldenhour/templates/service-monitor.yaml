{{- if .Values.monitoring.serviceMonitor }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "goldenhour.name" . }}
  labels: {{ merge (include "goldenhour.labels" . | fromYaml) .Values.monitoring.labels | toJson }}
spec:
  selector:
    matchLabels: {{- include "goldenhour.selector" . | nindent 6 }}
  # The metrics' own `service` label must not be replaced by the Service's name.
  endpoints: [{port: metrics, honorLabels: true}]
{{- end }}
