apiVersion: v1
kind: Pod
metadata:
  name: {{ include "goldenhour.name" . }}-test
  labels: {{- include "goldenhour.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "goldenhour.pod" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: ready
      {{- include "goldenhour.container" . | nindent 6 }}
      command:
        - python
        - -c
        - "import sys, urllib.request as u; [print(a, u.urlopen(f'http://{a}/readyz', timeout=10).status) for a in sys.argv[1:]]"
        {{- range $name, $_ := .Values.services }}
        - {{ include "goldenhour.name" $ }}-{{ $name }}:9100
        {{- end }}
