# See docs/deployment.md. Passwords and settings come from .env; deploy/example.env is its pattern.
name: probewise

x-probewise: &probewise
  image: probewise:local
  # Only the gateway builds the image, and no registry has it.
  pull_policy: never
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: json-file
    options: {max-size: 20m, max-file: "5"}
  depends_on:
    redis: {condition: service_healthy}
  environment:
    PROBEWISE_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    # An empty setting keeps its default.
    PROBEWISE_ALLOWED_ORIGINS: ${PROBEWISE_ALLOWED_ORIGINS:-}
    PROBEWISE_CALLBACK_HOSTS: ${PROBEWISE_CALLBACK_HOSTS:-}
    PROBEWISE_CALLBACK_SECRET: ${PROBEWISE_CALLBACK_SECRET:-}
    PROBEWISE_GATEWAY_WORKERS: ${PROBEWISE_GATEWAY_WORKERS:-2}
    PROBEWISE_IDEMPOTENCY_SECONDS: ${PROBEWISE_IDEMPOTENCY_SECONDS:-}
    PROBEWISE_JOB_ATTEMPTS: ${PROBEWISE_JOB_ATTEMPTS:-}
    PROBEWISE_JOB_MEMORY_MB: ${PROBEWISE_JOB_MEMORY_MB:-}
    PROBEWISE_JOB_SECONDS: ${PROBEWISE_JOB_SECONDS:-}
    PROBEWISE_LOG_LEVEL: ${PROBEWISE_LOG_LEVEL:-}
    PROBEWISE_MAX_BODY_MB: ${PROBEWISE_MAX_BODY_MB:-}
    PROBEWISE_QUEUE_SHARE: ${PROBEWISE_QUEUE_SHARE:-}
    PROBEWISE_REQUESTS_PER_MINUTE: ${PROBEWISE_REQUESTS_PER_MINUTE:-}
    PROBEWISE_RETENTION_JOBS: ${PROBEWISE_RETENTION_JOBS:-}
    PROBEWISE_RETENTION_SECONDS: ${PROBEWISE_RETENTION_SECONDS:-}
    PROBEWISE_STEP_SECONDS: ${PROBEWISE_STEP_SECONDS:-}

x-worker-health: &worker-health
  interval: 30s
  timeout: 15s
  retries: 3
  # The first start compiles the kernels.
  start_period: 10m

services:
  gateway:
    <<: *probewise
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [gateway, --host, 0.0.0.0, --port, "8000"]
    ports: ["${GATEWAY_ADDRESS:-0.0.0.0}:${GATEWAY_PORT:-8000}:8000"]
    volumes: ["data:/data", "kernels:/cache"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          from http.client import HTTPConnection;
          gateway = HTTPConnection('127.0.0.1', 8000, timeout=5);
          gateway.request('GET', '/healthz');
          raise SystemExit(gateway.getresponse().status != 200)
      interval: 10s
      timeout: 10s
      retries: 3
      start_period: 30s

  fitting:
    <<: *probewise
    command: [worker, fitting]
    volumes: ["kernels:/cache"]
    healthcheck:
      <<: *worker-health
      test: [CMD, probewise, worker, fitting, --check]

  budget:
    <<: *probewise
    command: [worker, budget]
    volumes: ["kernels:/cache"]
    healthcheck:
      <<: *worker-health
      test: [CMD, probewise, worker, budget, --check]

  # Each copy keeps about one core busy: docker compose up -d --scale montecarlo=8
  montecarlo:
    <<: *probewise
    command: [worker, montecarlo]
    volumes: ["kernels:/cache"]
    healthcheck:
      <<: *worker-health
      test: [CMD, probewise, worker, montecarlo, --check]

  redis:
    image: valkey/valkey:9-alpine
    restart: unless-stopped
    logging: *logging
    command:
      - valkey-server
      - --port
      - "6379"
      - --dir
      - /data
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
      - --appendonly
      - "yes"
      - --appendfsync
      - ${REDIS_APPENDFSYNC:-always}
      - --save
      - ""
      - --maxmemory
      - ${REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD-SHELL, "valkey-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      retries: 5
      start_period: 2m

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    logging: *logging
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 30s
      timeout: 5s
      retries: 3

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    logging: *logging
    depends_on: [prometheus]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/probewise.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 30s
      timeout: 5s
      retries: 3

volumes:
  data:
  grafana:
  kernels:
  prometheus:
  redis:
