{{- range $name, $_ := .Values.services }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "goldenhour.name" $ }}-{{ $name }}
  labels: {{- include "goldenhour.labels" $ | nindent 4 }}
spec:
  {{- if ne $name "console" }}
  # The name resolves to every ready replica, and gRPC clients balance over them.
  clusterIP: None
  {{- end }}
  selector: {{- include "goldenhour.selector" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $name }}
  ports:
    - {name: metrics, port: 9100}
    {{- if eq $name "console" }}
    - {name: http, port: 8080}
    {{- else }}
    - {name: grpc, port: 50051, appProtocol: grpc}
    {{- end }}
{{- end }}
