{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "goldenhour.name" . }}
  labels: {{- include "goldenhour.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "goldenhour.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {{- include "goldenhour.selector" . | nindent 14 }}
    {{- with .Values.networkPolicy.clients }}
    - {from: {{ toJson . }}, ports: [{port: 50051}, {port: 8080}]}
    {{- end }}
    {{- with .Values.networkPolicy.monitoring }}
    - {from: {{ toJson . }}, ports: [{port: 9100}]}
    {{- end }}
{{- end }}
