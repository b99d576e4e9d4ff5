image:
  # Build docker/Dockerfile, and push it where the cluster can pull it.
  repository: goldenhour
  # By default, the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# With neither a claim nor an init step, the image's generated stand-in is served.
city:
  # A volume that holds cities, and the folder in it to serve.
  existingClaim: ""
  path: ""
  # Or a container that puts the city in /city before each pod starts.
  init: {image: "", command: [], envFrom: []}
  # Any change to this restarts the pods.
  revision: ""

auth:
  # With the keys write-tokens and, if wanted, read-tokens. By default a write token is generated.
  existingSecret: ""

tls:
  # With tls.crt, tls.key and ca.crt, as cert-manager writes them.
  existingSecret: ""
  # Admit only clients whose certificates ca.crt signed.
  mutual: false
  # A name in the certificate, if it does not name each service.
  serverName: ""

database:
  # With a postgresql:// URL under `key`. Without it, SQLite is used, with one replica.
  existingSecret: ""
  key: uri
  sqliteStorage: 2Gi

kafka:
  # Without a broker, calls arrive by gRPC.
  bootstrap: ""
  topicPrefix: goldenhour.
  securityProtocol: PLAINTEXT
  saslMechanism: SCRAM-SHA-512
  username: ""
  # With the key password.
  passwordSecret: ""
  # With the key ca.crt.
  caSecret: ""
  # With tls.crt and tls.key, for a broker that asks for client certificates.
  certSecret: ""
  createTopics: true
  partitions: 6
  # From 3 up, new topics get min.insync.replicas=2. The README says what the brokers need.
  replicationFactor: 3

dispatchMode: advisory
# Generated calls and crews, for a trial. Never with real calls.
demoCalls: false
# More GOLDENHOUR_* variables, for every service, such as GOLDENHOUR_POSTS: current.
env: {}

# A maxReplicas above replicas turns autoscaling on. docs/operating.md has the sizing.
services:
  demand:
    replicas: 1
    resources: {requests: {cpu: 50m, memory: 384Mi}, limits: {memory: 1Gi}}
  traveltime:
    replicas: 1
    resources: {requests: {cpu: 100m, memory: 384Mi}, limits: {memory: 1Gi}}
  routing:
    replicas: 2
    resources: {requests: {cpu: 250m, memory: 384Mi}, limits: {memory: 1Gi}}
  location:
    replicas: 1
    resources: {requests: {cpu: 250m, memory: 768Mi}, limits: {memory: 4Gi}}
  simulation:
    replicas: 1
    resources: {requests: {cpu: 250m, memory: 768Mi}, limits: {memory: 3Gi}}
  dispatch:
    replicas: 1
    resources: {requests: {cpu: 250m, memory: 320Mi}, limits: {memory: 768Mi}}
  console:
    replicas: 1
    resources: {requests: {cpu: 50m, memory: 256Mi}, limits: {memory: 768Mi}}

networkPolicy:
  enabled: true
  # Peers that may call the services, besides the release's own pods. By default, its namespace.
  clients: [{podSelector: {}}]
  # Peers that may read metrics.
  monitoring: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]

# For the console. Add the ingress controller to networkPolicy.clients.
ingress: {enabled: false, className: "", host: "", tlsSecret: "", annotations: {}}

# Both need the Prometheus Operator.
monitoring: {serviceMonitor: false, alerts: false, labels: {}}

nodeSelector: {}
tolerations: []
