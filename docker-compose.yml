# Postgres, Temporal with its Web UI, the API and a worker. Copy .env.example to .env first; see docs/deploying.md.
name: postrider

x-postrider: &postrider
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  # Longer than an attempt, so that a shutdown does not cause a duplicate POST.
  stop_grace_period: 60s
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-database: &database
  POSTRIDER_DATABASE_URL: postgres://postrider@postgres:5432/postrider?sslmode=disable
  # Outside the URL, so that it needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  POSTRIDER_LOG_FORMAT: json

# What the API and the workers must agree on.
x-shared: &shared
  <<: *database
  POSTRIDER_ENCRYPTION_KEY: ${POSTRIDER_ENCRYPTION_KEY:?set it in .env}
  POSTRIDER_DECRYPTION_KEY: ${POSTRIDER_DECRYPTION_KEY:-}
  POSTRIDER_TEMPORAL_ADDRESS: temporal:7233
  POSTRIDER_PROFILE: ${POSTRIDER_PROFILE:-}
  POSTRIDER_ALLOW_HTTP: ${POSTRIDER_ALLOW_HTTP:-}
  POSTRIDER_ALLOW_NETWORK: ${POSTRIDER_ALLOW_NETWORK:-}
  POSTRIDER_DESTINATIONS: ${POSTRIDER_DESTINATIONS:-}
  POSTRIDER_PUBLIC_URL: ${POSTRIDER_PUBLIC_URL:-http://127.0.0.1:8080}
  POSTRIDER_ENCRYPT_PAYLOADS: ${POSTRIDER_ENCRYPT_PAYLOADS:-}
  POSTRIDER_SMTP_URL: ${POSTRIDER_SMTP_URL:-}
  POSTRIDER_SMTP_FROM: ${POSTRIDER_SMTP_FROM:-}

x-checks: &checks
  interval: 5s
  timeout: 5s
  retries: 6
  start_period: 2m

services:
  postgres:
    image: postgres:17-alpine
    # Postgres's default of 100 is too low for more workers.
    command: [postgres, -c, max_connections=300]
    restart: unless-stopped
    environment:
      POSTGRES_USER: postrider
      POSTGRES_DB: postrider
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      # Over TCP, because the image's set-up runs a short-lived server on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postrider]

  temporal:
    <<: *postrider
    command: [temporal, --temporal-listen=0.0.0.0:7233, --ui-listen=0.0.0.0:8233]
    environment: *database
    ports:
      # The Web UI has no authentication.
      - 127.0.0.1:8233:8233
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *checks
      # To serve this, the Web UI queries Temporal, which queries Postgres.
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:8233/api/v1/namespaces/default"]

  api:
    <<: *postrider
    command: [api, --listen=0.0.0.0:8080, --metrics-listen=0.0.0.0:9090]
    environment:
      <<: *shared
      POSTRIDER_ADMIN_TOKEN: ${POSTRIDER_ADMIN_TOKEN:?set it in .env}
      POSTRIDER_TEMPORAL_UI_URL: http://127.0.0.1:8233
    ports:
      - ${API_BIND:-127.0.0.1}:8080:8080
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:8080/readyz"]

  worker:
    <<: *postrider
    command: [worker, --listen=0.0.0.0:8080, --metrics-listen=0.0.0.0:9090]
    environment:
      <<: *shared
      POSTRIDER_OUTBOX_URL: ${POSTRIDER_OUTBOX_URL:-}
      POSTRIDER_INGEST: ${POSTRIDER_INGEST:-}
    depends_on:
      postgres: {condition: service_healthy}
      temporal: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:8080/readyz"]

volumes:
  postgres:
