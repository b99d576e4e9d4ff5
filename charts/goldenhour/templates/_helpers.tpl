{{- define "goldenhour.name" -}}
{{- ternary .Release.Name (printf "%s-goldenhour" .Release.Name) (contains "goldenhour" .Release.Name) | trunc 45 | trimSuffix "-" -}}
{{- end -}}

{{- define "goldenhour.selector" -}}
app.kubernetes.io/name: goldenhour
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end -}}

{{- define "goldenhour.labels" -}}
{{ include "goldenhour.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "goldenhour.tokens" -}}
{{- .Values.auth.existingSecret | default (printf "%s-tokens" (include "goldenhour.name" .)) -}}
{{- end -}}

{{/* The most replicas that a service can have. */}}
{{- define "goldenhour.most" -}}
{{- max .replicas (.maxReplicas | default 1) -}}
{{- end -}}

{{/* What the restricted Pod Security profile asks of a pod. */}}
{{- define "goldenhour.pod" -}}
automountServiceAccountToken: false
{{- /* A Service called goldenhour-x would otherwise set GOLDENHOUR_X_* variables. */}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
nodeSelector: {{ toJson .Values.nodeSelector }}
tolerations: {{ toJson .Values.tolerations }}
{{- end -}}

{{- define "goldenhour.restricted" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end -}}

{{- define "goldenhour.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{ include "goldenhour.restricted" . }}
{{- end -}}

{{- define "goldenhour.databaseEnv" -}}
- name: GOLDENHOUR_DATABASE
  {{- if .Values.database.existingSecret }}
  valueFrom: {secretKeyRef: {name: {{ .Values.database.existingSecret | quote }}, key: {{ .Values.database.key | quote }}}}
  {{- else }}
  value: /data/goldenhour.db
  {{- end }}
{{- end -}}

{{- define "goldenhour.kafkaEnv" -}}
{{- with .Values.kafka }}{{ if .bootstrap -}}
- {name: GOLDENHOUR_KAFKA_BOOTSTRAP, value: {{ .bootstrap | quote }}}
- {name: GOLDENHOUR_KAFKA_TOPIC_PREFIX, value: {{ .topicPrefix | quote }}}
- {name: GOLDENHOUR_KAFKA_SECURITY_PROTOCOL, value: {{ .securityProtocol }}}
{{- if .passwordSecret }}
- {name: GOLDENHOUR_KAFKA_SASL_MECHANISM, value: {{ .saslMechanism }}}
- {name: GOLDENHOUR_KAFKA_USERNAME, value: {{ .username | quote }}}
- name: GOLDENHOUR_KAFKA_PASSWORD
  valueFrom: {secretKeyRef: {name: {{ .passwordSecret | quote }}, key: password}}
{{- end }}
{{- if .caSecret }}
- {name: GOLDENHOUR_KAFKA_CA, value: /etc/kafka/ca.crt}
{{- end }}
{{- if .certSecret }}
- {name: GOLDENHOUR_KAFKA_CERT, value: /etc/kafka-client/tls.crt}
- {name: GOLDENHOUR_KAFKA_KEY, value: /etc/kafka-client/tls.key}
{{- end }}
{{- end }}{{ end -}}
{{- end -}}

{{- define "goldenhour.moreEnv" -}}
{{- range $name, $value := .Values.env }}
- {name: {{ $name | quote }}, value: {{ $value | quote }}}
{{- end }}
{{- end -}}
