{{- $jobs := dict }}
{{- if .Values.database.existingSecret }}
{{- $_ := set $jobs "migrate" (list "migrate") }}
{{- end }}
{{- with .Values.kafka }}{{ if and .bootstrap .createTopics }}
{{- $_ := set $jobs "topics" (list "topics" "--partitions" (toString .partitions) "--replication-factor" (toString .replicationFactor)) }}
{{- end }}{{ end }}
{{- range $name, $arguments := $jobs }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "goldenhour.name" $ }}-{{ $name }}
  labels: {{- include "goldenhour.labels" $ | nindent 4 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 5
  template:
    spec:
      {{- include "goldenhour.pod" $ | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: {{ $name }}
          {{- include "goldenhour.container" $ | nindent 10 }}
          args: {{ toJson $arguments }}
          env:
            {{- include (ternary "goldenhour.databaseEnv" "goldenhour.kafkaEnv" (eq $name "migrate")) $ | nindent 12 }}
            {{- include "goldenhour.moreEnv" $ | nindent 12 }}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 512Mi}}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            {{- if $.Values.kafka.caSecret }}
            - {name: kafka, mountPath: /etc/kafka, readOnly: true}
            {{- end }}
            {{- if and (eq $name "topics") $.Values.kafka.certSecret }}
            - {name: kafka-client, mountPath: /etc/kafka-client, readOnly: true}
            {{- end }}
      volumes:
        - {name: tmp, emptyDir: {}}
        {{- with $.Values.kafka.caSecret }}
        - {name: kafka, secret: {secretName: {{ . | quote }}}}
        {{- end }}
        {{- if and (eq $name "topics") $.Values.kafka.certSecret }}
        - {name: kafka-client, secret: {secretName: {{ $.Values.kafka.certSecret | quote }}}}
        {{- end }}
{{- end }}
