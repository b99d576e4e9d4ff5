{{- /* Values that cannot work fail here, with the reason. */ -}}
{{- $values := .Values }}
{{- range $name, $service := $values.services }}
{{- $most := include "goldenhour.most" $service | int }}
{{- if and (has $name (list "dispatch" "traveltime")) (gt $most 1) (not $values.database.existingSecret) }}
{{- fail (printf "services.%s: several replicas cannot share SQLite. Set database.existingSecret to a PostgreSQL URL" $name) }}
{{- end }}
{{- if and $service.maxReplicas (lt (int $service.maxReplicas) (int $service.replicas)) }}
{{- fail (printf "services.%s.maxReplicas is below its replicas" $name) }}
{{- end }}
{{- if and (eq $name "simulation") $values.demoCalls (gt $most 1) }}
{{- fail "demoCalls needs one simulation replica, since each would play the same crews" }}
{{- end }}
{{- end }}
{{- if ne (hasPrefix "SASL" $values.kafka.securityProtocol) (not (empty (and $values.kafka.username $values.kafka.passwordSecret))) }}
{{- fail "kafka.username and kafka.passwordSecret go with a SASL kafka.securityProtocol" }}
{{- end }}
{{- if and $values.kafka.caSecret (not (hasSuffix "SSL" $values.kafka.securityProtocol)) }}
{{- fail "kafka.caSecret goes with an SSL kafka.securityProtocol" }}
{{- end }}
{{- if and $values.kafka.certSecret (not (hasSuffix "SSL" $values.kafka.securityProtocol)) }}
{{- fail "kafka.certSecret goes with an SSL kafka.securityProtocol" }}
{{- end }}
{{- if and $values.tls.mutual (not $values.tls.existingSecret) }}
{{- fail "tls.mutual needs tls.existingSecret" }}
{{- end }}
{{- if and $values.city.existingClaim $values.city.init.image }}
{{- fail "give city.existingClaim or city.init, not both" }}
{{- end }}
{{- if and $values.ingress.enabled (not $values.ingress.host) }}
{{- fail "ingress.enabled needs ingress.host" }}
{{- end }}
