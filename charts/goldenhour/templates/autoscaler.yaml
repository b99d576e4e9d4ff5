{{- range $name, $service := .Values.services }}
{{- if gt (include "goldenhour.most" $service | int) (int $service.replicas) }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ include "goldenhour.name" $ }}-{{ $name }}
  labels: {{- include "goldenhour.labels" $ | nindent 4 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ include "goldenhour.name" $ }}-{{ $name }}}
  minReplicas: {{ $service.replicas }}
  maxReplicas: {{ $service.maxReplicas }}
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}
{{- end }}
{{- end }}
