# Set FEED_PASSWORD, READER_PASSWORD, PROCESSOR_PASSWORD and METRICS_TOKEN, then: docker compose up --build
name: keyrate

x-passwords: &passwords
  FEED_PASSWORD: ${FEED_PASSWORD:?}
  READER_PASSWORD: ${READER_PASSWORD:?}
  PROCESSOR_PASSWORD: ${PROCESSOR_PASSWORD:?}

x-nats: &nats
  image: nats:2.15
  command: [--config, /etc/keyrate/nats.conf]
  restart: unless-stopped

x-processor: &processor
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  stop_grace_period: 15s
  environment:
    KEYRATE_NATS: nats://nats-1,nats://nats-2,nats://nats-3
    KEYRATE_USER: processor
    KEYRATE_PASSWORD: ${PROCESSOR_PASSWORD:?}
    KEYRATE_REPLICAS: "3"
    KEYRATE_HTTP: 0.0.0.0:8080
    KEYRATE_API_TOKEN: "risk:read+metrics:write=${METRICS_TOKEN:?}"
    KEYRATE_LOG_FORMAT: json
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: http://collector:4318/v1/traces

services:
  nats-1:
    <<: *nats
    environment: {<<: *passwords, NODE_NAME: nats-1}
    volumes: [".:/etc/keyrate:ro", "nats-1:/data"]
    ports: ["127.0.0.1:4222:4222"]
  nats-2:
    <<: *nats
    environment: {<<: *passwords, NODE_NAME: nats-2}
    volumes: [".:/etc/keyrate:ro", "nats-2:/data"]
    ports: ["127.0.0.1:4223:4222"]
  nats-3:
    <<: *nats
    environment: {<<: *passwords, NODE_NAME: nats-3}
    volumes: [".:/etc/keyrate:ro", "nats-3:/data"]
    ports: ["127.0.0.1:4224:4222"]

  # Whichever takes the lease first is the primary, and the other its standby.
  keyrate-a: *processor
  keyrate-b: *processor

  collector:
    image: otel/opentelemetry-collector:0.165.0
    command: [--config, /etc/collector.yaml]
    volumes: ["./collector.yaml:/etc/collector.yaml:ro"]
  jaeger:
    image: jaegertracing/jaeger:2.10.0
    ports: ["127.0.0.1:16686:16686"]
  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus.yaml:/etc/prometheus/prometheus.yml:ro", "./alerts.yaml:/etc/prometheus/alerts.yaml:ro"]
    secrets: [metrics-token]
    ports: ["127.0.0.1:9090:9090"]

secrets:
  metrics-token: {environment: METRICS_TOKEN}

volumes: {nats-1: {}, nats-2: {}, nats-3: {}}
