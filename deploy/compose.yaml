# The whole backend on one machine. `make up` writes the secrets to deploy/.env and starts it.
#   CITY=/path/to/city   serves your own city in place of the stand-in
#   DEMO_CALLS=false     stops the simulated calls and crews, and makes dispatch advisory
name: goldenhour

x-environment: &environment
  GOLDENHOUR_HOST: 0.0.0.0
  GOLDENHOUR_PORT: "50051"
  GOLDENHOUR_HTTP_PORT: "8080"
  GOLDENHOUR_METRICS_PORT: "9100"
  GOLDENHOUR_WRITE_TOKENS: ${TOKEN:?run make up, or set TOKEN}
  GOLDENHOUR_DATABASE: postgresql://goldenhour:${DATABASE_PASSWORD:?run make up}@postgres:5432/goldenhour
  GOLDENHOUR_KAFKA_BOOTSTRAP: kafka:9092
  GOLDENHOUR_DEMO_CALLS: ${DEMO_CALLS:-true}
  GOLDENHOUR_DEMAND_ADDRESS: demand:50051
  GOLDENHOUR_TRAVELTIME_ADDRESS: traveltime:50051
  GOLDENHOUR_ROUTING_ADDRESS: routing:50051
  GOLDENHOUR_LOCATION_ADDRESS: location:50051
  GOLDENHOUR_SIMULATION_ADDRESS: simulation:50051
  GOLDENHOUR_DISPATCH_ADDRESS: dispatch:50051

x-container: &container
  image: goldenhour
  pull_policy: never
  environment: *environment
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]

x-service: &service
  <<: *container
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  volumes: ["${CITY:-standin}:/opt/goldenhour/city:ro"]
  depends_on:
    migrate: {condition: service_completed_successfully}
    topics: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9100/readyz')"]
    interval: 5s
    timeout: 5s
    start_period: 120s

services:
  migrate:
    <<: *container
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [migrate]
    volumes: ["${CITY:-standin}:/opt/goldenhour/city:ro"]
    depends_on:
      postgres: {condition: service_healthy}
  topics:
    <<: *container
    command: [topics]
    depends_on:
      kafka: {condition: service_healthy}

  demand: {<<: *service, command: [serve, demand], ports: ["127.0.0.1:50051:50051"]}
  traveltime: {<<: *service, command: [serve, traveltime], ports: ["127.0.0.1:50052:50051"]}
  routing: {<<: *service, command: [serve, routing], ports: ["127.0.0.1:50053:50051"]}
  location: {<<: *service, command: [serve, location], ports: ["127.0.0.1:50054:50051"]}
  simulation: {<<: *service, command: [serve, simulation], ports: ["127.0.0.1:50055:50051"]}
  dispatch: {<<: *service, command: [serve, dispatch], ports: ["127.0.0.1:50056:50051"]}
  console: {<<: *service, command: [serve, console], ports: ["127.0.0.1:8080:8080"]}

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: goldenhour
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?run make up}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, goldenhour]
      interval: 3s
      retries: 30

  kafka:
    image: apache/kafka:4.1.1  # The version that scripts/kafka/pom.xml gives the tests.
    restart: unless-stopped
    ports: ["127.0.0.1:9094:9094"]
    environment:
      # The volume is formatted with this, and refuses any other. It is the image's default.
      CLUSTER_ID: 5L6g3nShT-eMCtK--X86sw
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:9092,CONTROLLER://:9093,OUTSIDE://:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,OUTSIDE://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,OUTSIDE:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 10s
      timeout: 15s
      retries: 15

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 5s
      retries: 20

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${TOKEN:?run make up, or set TOKEN}
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/goldenhour.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/goldenhour.yaml:ro
      - ./grafana/dashboard.json:/etc/goldenhour/dashboard.json:ro
      - grafana:/var/lib/grafana
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      retries: 30

volumes:
  standin: {}
  postgres: {}
  kafka: {}
  prometheus: {}
  grafana: {}
