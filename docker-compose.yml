# Put POSTGRES_PASSWORD in a .env file beside this one, then: docker compose up --build
# The API lets nobody in until: docker compose exec api modelcap keys create NAME --role admin

x-modelcap: &modelcap
  build: .
  init: true
  environment:
    MODELCAP_DATABASE_URL: postgresql://modelcap@postgres:5432/modelcap
    MODELCAP_REDIS_URL: redis://redis:6379/0
    # Apart from the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}

x-after-migration: &after-migration
  migration:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  api:
    <<: *modelcap
    command: [modelcap, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    # On loopback only, because keys need TLS to travel: put a proxy in front.
    ports: ["127.0.0.1:8000:8000"]
    depends_on: *after-migration
    restart: unless-stopped
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8000/readyz", trust_env=False).raise_for_status()
      interval: 10s
      timeout: 10s
      # Ready means that a worker is too, and the first one compiles its kernels.
      start_period: 2m

  worker:
    <<: *modelcap
    command: [modelcap, worker]
    volumes: ["kernels:/var/cache/modelcap"]
    depends_on: *after-migration
    restart: unless-stopped
    # Time to finish the running job. One that is cut off is run again.
    stop_grace_period: 2m
    healthcheck:
      test:
        - CMD-SHELL
        - celery --app workers.celery_app inspect ping --timeout 5 --destination celery@$$(hostname)
      interval: 30s
      timeout: 20s
      start_period: 2m

  migration:
    <<: *modelcap
    command: [modelcap, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: modelcap
      POSTGRES_DB: modelcap
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      # Over TCP, since the server that runs during first set-up answers on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, modelcap]
      interval: 5s
      retries: 12

  # Nothing in Redis needs keeping: lost messages are sent again from the database.
  redis:
    image: redis:7
    command: [redis-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, volatile-lru]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

volumes:
  kernels:
  postgres:
