# The streaming system on one host. Put POSTGRES_PASSWORD, CONSOLE_PASSWORD and GRAFANA_PASSWORD into .env first;
# the first stands in a URL, so keep it to letters and digits. See docs/operations.md.

x-environment: &environment
  NETZBILL_KAFKA: kafka:29092
  NETZBILL_PREFIX: ${NETZBILL_PREFIX:-netzbill}
  NETZBILL_REDIS_URL: redis://redis:6379/0
  NETZBILL_DATABASE_URL: postgresql://netzbill:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/netzbill
  NETZBILL_DOCUMENTS_DIR: /documents
  NETZBILL_MARKET_DIR: /market
  NETZBILL_SESSION_TIMEOUT_S: "6"
  NETZBILL_METRICS_HOST: 0.0.0.0
  NETZBILL_METRICS_PORT: "9400"

x-logging: &logging
  driver: json-file
  options: { max-size: 20m, max-file: "5" }

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

x-worker: &worker
  build: .
  restart: unless-stopped
  logging: *logging
  init: true
  stop_grace_period: 15s
  environment: *environment
  depends_on:
    kafka: { condition: service_healthy }
    redis: { condition: service_healthy }
    postgres: { condition: service_healthy }
  healthcheck:
    <<: *health
    test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9400/readyz')"]

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INSIDE://:29092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:29092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS: "1000"
    healthcheck:
      <<: *health
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:29092"]

  redis:
    image: redis:7
    restart: unless-stopped
    logging: *logging
    command: [redis-server, --save, "60", "1"]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, ping]

  postgres:
    image: postgres:15
    restart: unless-stopped
    logging: *logging
    command: [postgres, --shared_buffers=256MB, --max_wal_size=4GB]
    shm_size: 512m
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/postgres:/docker-entrypoint-initdb.d:ro
    environment:
      POSTGRES_USER: postgres
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, netzbill]

  intake:
    <<: *worker
    command: [serve, intake]

  charges:
    <<: *worker
    command: [serve, charges]

  metering:
    <<: *worker
    command: [serve, metering]

  levies:
    <<: *worker
    command: [serve, levies]

  reactive:
    <<: *worker
    command: [serve, reactive]

  aggregator:
    <<: *worker
    command: [serve, aggregator]

  documents:
    <<: *worker
    command: [serve, documents]
    volumes: ["documents:/documents"]

  market:
    <<: *worker
    command: [serve, market]
    volumes: ["market:/market"]

  console:
    <<: *worker
    command: [console, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["users:/users"]
    environment:
      <<: *environment
      NETZBILL_CONSOLE_USERS: /users/console.users
      NETZBILL_CONSOLE_USER: ${CONSOLE_USER:-clerk}
      NETZBILL_CONSOLE_PASSWORD: ${CONSOLE_PASSWORD:?set it in .env}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    logging: *logging
    ports: ["127.0.0.1:3000:3000"]
    depends_on:
      prometheus: { condition: service_healthy }
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]

volumes:
  kafka:
  redis:
  postgres:
  documents:
  market:
  users:
  prometheus:
  grafana:
