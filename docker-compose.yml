# Needs POSTGRES_PASSWORD and REDIS_PASSWORD in a file named .env. docs/operations.md has the steps.
name: mmdn

x-mmdn: &mmdn
  build: .
  # Further MMDN_* settings in .env reach the API and the workers alike.
  env_file:
    - path: .env
      required: false
  environment:
    MMDN_DATABASE_URL: postgresql://mmdn:${POSTGRES_PASSWORD:?Set it in .env}@postgres:5432/mmdn
    MMDN_BROKER_URL: redis://:${REDIS_PASSWORD:?Set it in .env}@redis:6379/0
    MMDN_AUTH: required
    MMDN_HEALTH_FILE: /tmp/worker-health
    MMDN_CONCURRENCY: ${MMDN_CONCURRENCY:-2}
  networks: [backend]
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17-bookworm
    environment:
      POSTGRES_USER: mmdn
      POSTGRES_DB: mmdn
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    networks: [backend]
    shm_size: 256mb
    restart: unless-stopped
    healthcheck:
      # Over TCP, since the server that makes a new database answers on the socket and then stops.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=mmdn]
      interval: 2s
      retries: 60

  redis:
    image: redis:7.4-bookworm
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?Set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set it in .env}
    volumes:
      - redis:/data
    networks: [backend]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

  migrate:
    <<: *mmdn
    command: [mmdn, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *mmdn
    command: [mmdn, api]
    networks: [frontend, backend]
    ports:
      - ${PUBLISH:-127.0.0.1:8000}:8000

  worker:
    <<: *mmdn
    command: [mmdn, worker]
    # A worker has no port. It touches this file every second, unless it is stuck.
    healthcheck:
      test: [CMD-SHELL, 'find "$$MMDN_HEALTH_FILE" -newermt "15 seconds ago" | grep -q .']
      interval: 5s
      timeout: 5s
      start_period: 60s

networks:
  frontend:
  backend:
    internal: true

volumes:
  postgres:
  redis:
