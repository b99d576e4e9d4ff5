{{- $prefix := include "goldenhour.name" . }}
{{- $values := .Values }}
{{- range $name, $service := $values.services }}
{{- $stores := has $name (list "dispatch" "traveltime") }}
{{- $onSqlite := and $stores (not $values.database.existingSecret) }}
{{- $usesKafka := has $name (list "dispatch" "simulation") }}
{{- $hasCity := or $values.city.existingClaim $values.city.init.image }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $prefix }}-{{ $name }}
  labels: {{- include "goldenhour.labels" $ | nindent 4 }}
spec:
  {{- if eq (include "goldenhour.most" $service | int) (int $service.replicas) }}
  replicas: {{ $service.replicas }}
  {{- end }}
  {{- if $onSqlite }}
  strategy: {type: Recreate}
  {{- else }}
  strategy: {type: RollingUpdate, rollingUpdate: {maxUnavailable: 0, maxSurge: 1}}
  {{- end }}
  minReadySeconds: 5
  selector:
    matchLabels: {{- include "goldenhour.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $name }}
  template:
    metadata:
      labels: {{- include "goldenhour.labels" $ | nindent 8 }}
        app.kubernetes.io/component: {{ $name }}
      annotations:
        goldenhour/city-revision: {{ $values.city.revision | quote }}
    spec:
      {{- include "goldenhour.pod" $ | nindent 6 }}
      terminationGracePeriodSeconds: 40
      topologySpreadConstraints:
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - maxSkew: 1
          topologyKey: {{ . }}
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "goldenhour.selector" $ | nindent 14 }}
              app.kubernetes.io/component: {{ $name }}
        {{- end }}
      {{- with $values.city.init }}{{ if .image }}
      initContainers:
        - name: city
          image: {{ .image | quote }}
          command: {{ toJson .command }}
          envFrom: {{ toJson .envFrom }}
          {{- include "goldenhour.restricted" $ | nindent 10 }}
          volumeMounts: [{name: city, mountPath: /city}, {name: tmp, mountPath: /tmp}]
      {{- end }}{{ end }}
      containers:
        - name: {{ $name }}
          {{- include "goldenhour.container" $ | nindent 10 }}
          args: [serve, {{ $name }}]
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: metrics, containerPort: 9100}
            {{- if eq $name "console" }}
            - {name: http, containerPort: 8080}
            {{- end }}
          env:
            - {name: GOLDENHOUR_HOST, value: 0.0.0.0}
            - {name: GOLDENHOUR_PORT, value: "50051"}
            - {name: GOLDENHOUR_HTTP_PORT, value: "8080"}
            - {name: GOLDENHOUR_METRICS_PORT, value: "9100"}
            - {name: GOLDENHOUR_DRAIN_DELAY_SECONDS, value: "5"}
            - {name: GOLDENHOUR_DISPATCH_MODE, value: {{ ternary "automatic" $values.dispatchMode $values.demoCalls }}}
            - {name: GOLDENHOUR_DEMO_CALLS, value: {{ $values.demoCalls | quote }}}
            {{- range $peer := without (keys $values.services | sortAlpha) "console" $name }}
            - {name: GOLDENHOUR_{{ upper $peer }}_ADDRESS, value: "{{ $prefix }}-{{ $peer }}:50051"}
            {{- end }}
            - name: GOLDENHOUR_WRITE_TOKENS
              valueFrom: {secretKeyRef: {name: {{ include "goldenhour.tokens" $ }}, key: write-tokens}}
            - name: GOLDENHOUR_READ_TOKENS
              valueFrom: {secretKeyRef: {name: {{ include "goldenhour.tokens" $ }}, key: read-tokens, optional: true}}
            {{- if $hasCity }}
            - {name: GOLDENHOUR_CITY, value: {{ printf "/city/%s" $values.city.path | quote }}}
            {{- end }}
            {{- if $stores }}
            {{- include "goldenhour.databaseEnv" $ | nindent 12 }}
            {{- end }}
            {{- if $usesKafka }}
            {{- include "goldenhour.kafkaEnv" $ | nindent 12 }}
            {{- end }}
            {{- if $values.tls.existingSecret }}
            - {name: GOLDENHOUR_TLS_CERT, value: /etc/tls/tls.crt}
            - {name: GOLDENHOUR_TLS_KEY, value: /etc/tls/tls.key}
            - {name: GOLDENHOUR_TLS_CA, value: /etc/tls/ca.crt}
            - {name: GOLDENHOUR_TLS_SERVER_NAME, value: {{ $values.tls.serverName | quote }}}
            - {name: GOLDENHOUR_TLS_CLIENT_CA, value: {{ ternary "/etc/tls/ca.crt" "" $values.tls.mutual | quote }}}
            {{- end }}
            {{- include "goldenhour.moreEnv" $ | nindent 12 }}
          {{- range $probe, $timing := dict "startup" (list 2 150) "readiness" (list 2 2) "liveness" (list 10 6) }}
          {{ $probe }}Probe:
            {{- /* The kubelet's gRPC probe cannot speak TLS, so the same checks are also on HTTP. */}}
            {{- if $values.tls.existingSecret }}
            httpGet: {port: 9100, path: {{ ternary "/readyz" "/livez" (eq $probe "readiness") }}}
            {{- else }}
            grpc: {port: 50051, service: {{ ternary "" "liveness" (eq $probe "readiness") | quote }}}
            {{- end }}
            periodSeconds: {{ first $timing }}
            failureThreshold: {{ last $timing }}
            timeoutSeconds: 3
          {{- end }}
          resources: {{ toJson $service.resources }}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            {{- if $hasCity }}
            - {name: city, mountPath: /city, readOnly: true}
            {{- end }}
            {{- if $onSqlite }}
            - {name: data, mountPath: /data}
            {{- end }}
            {{- if $values.tls.existingSecret }}
            - {name: tls, mountPath: /etc/tls, readOnly: true}
            {{- end }}
            {{- if and $usesKafka $values.kafka.caSecret }}
            - {name: kafka, mountPath: /etc/kafka, readOnly: true}
            {{- end }}
            {{- if and $usesKafka $values.kafka.certSecret }}
            - {name: kafka-client, mountPath: /etc/kafka-client, readOnly: true}
            {{- end }}
      volumes:
        - {name: tmp, emptyDir: {}}
        {{- if $values.city.existingClaim }}
        - {name: city, persistentVolumeClaim: {claimName: {{ $values.city.existingClaim | quote }}, readOnly: true}}
        {{- else if $hasCity }}
        - {name: city, emptyDir: {}}
        {{- end }}
        {{- if $onSqlite }}
        - {name: data, persistentVolumeClaim: {claimName: {{ $prefix }}-{{ $name }}}}
        {{- end }}
        {{- if $values.tls.existingSecret }}
        - {name: tls, secret: {secretName: {{ $values.tls.existingSecret | quote }}}}
        {{- end }}
        {{- if and $usesKafka $values.kafka.caSecret }}
        - {name: kafka, secret: {secretName: {{ $values.kafka.caSecret | quote }}}}
        {{- end }}
        {{- if and $usesKafka $values.kafka.certSecret }}
        - {name: kafka-client, secret: {secretName: {{ $values.kafka.certSecret | quote }}}}
        {{- end }}
{{- end }}
