# With PostgreSQL and a Strimzi Kafka cluster called "events" that run outside this chart.
city: {existingClaim: cities, path: dhaka-2026-12}
auth: {existingSecret: goldenhour-tokens}
tls: {existingSecret: goldenhour-tls, serverName: goldenhour}
database: {existingSecret: goldenhour-database}
# Three brokers or more, with these in the Kafka resource's spec.kafka.config:
#   default.replication.factor: 3
#   offsets.topic.replication.factor: 3
#   min.insync.replicas: 2
#   broker.session.timeout.ms: 3000
#   broker.heartbeat.interval.ms: 500
kafka:
  bootstrap: events-kafka-bootstrap:9093
  securityProtocol: SASL_SSL
  username: goldenhour
  passwordSecret: goldenhour
  caSecret: events-cluster-ca-cert
  replicationFactor: 3
services:
  traveltime: {replicas: 2}
  routing: {replicas: 3, maxReplicas: 10}
  dispatch: {replicas: 2, maxReplicas: 4}
  console: {replicas: 2}
networkPolicy:
  clients:
    - podSelector: {}
    - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: ingress-nginx}}
ingress:
  enabled: true
  className: nginx
  host: dispatch.example.org
  tlsSecret: dispatch-example-org
  annotations: {nginx.ingress.kubernetes.io/backend-protocol: HTTPS}
monitoring: {serviceMonitor: true, alerts: true}
