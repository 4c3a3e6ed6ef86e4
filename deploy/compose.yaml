# A Prefect server with a password, its PostgreSQL, a worker that runs the plans, and a watchdog.
# Copy example.env to .env, fill it in, and run:  docker compose up --build --detach
# To see the password:  docker compose exec server cat /data/prefect/login.toml
name: railplan

x-railplan: &railplan
  image: railplan
  pull_policy: never
  init: true

x-addresses: &addresses
  PREFECT_API_URL: http://server:4200/api
  PREFECT_UI_URL: ${PREFECT_UI_URL:-http://127.0.0.1:4200}

# The server keeps its password on its volume, as a Prefect profile.
x-client: &client
  <<: *addresses
  PREFECT_PROFILES_PATH: /data/prefect/login.toml

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *railplan
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    command: [python, -m, railplan.flows.prefect_server, --host, 0.0.0.0, --port, "4200"]
    environment:
      <<: *addresses
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_LOGIN:-}
      # It holds the password, and the leases of the runs' slots, which must outlive the server.
      PREFECT_HOME: /data/prefect
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: database
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - leases:/data/prefect
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 10s
      start_period: 120s

  # Runs once at each start, and brings the deployments into line with prefect.yaml.
  register:
    <<: *railplan
    command:
      - sh
      - -c
      - >-
        prefect work-pool create railplan --type process --overwrite
        && prefect --no-prompt deploy --all --prefect-file prefect.yaml
    environment:
      <<: *client
      RAILPLAN_INBOX: /data/inbox
      RAILPLAN_WORKSPACE: /data/workspace
      RAILPLAN_TIMEZONE: ${RAILPLAN_TIMEZONE:-UTC}
      RAILPLAN_NOTIFY: ${RAILPLAN_NOTIFY:-}
      RAILPLAN_DIGEST: ${RAILPLAN_DIGEST:-}
      RAILPLAN_OUTBOX: ${OUTBOX_FOLDER:+/data/outbox}
    volumes:
      - leases:/data/prefect:ro
      - ./prefect.yaml:/home/railplan/prefect.yaml:ro
    depends_on:
      server:
        condition: service_healthy

  worker:
    <<: *railplan
    restart: unless-stopped
    # This is the only worker, so a run that seems to be under way when it starts has died, and is booked again.
    command:
      - sh
      - -c
      - railplan watch --recover && exec prefect worker start --pool railplan --type process --limit 1
    stop_grace_period: 60s
    environment:
      <<: *client
      RAILPLAN_WORKSPACE: /data/workspace
      RAILPLAN_DESK_URL: ${RAILPLAN_DESK_URL:-}
    volumes:
      - leases:/data/prefect:ro
      - ${INBOX_FOLDER:?set INBOX_FOLDER in .env}:/data/inbox:ro
      - ${WORKSPACE_FOLDER:?set WORKSPACE_FOLDER in .env}:/data/workspace
      - ${OUTBOX_FOLDER:-no-outbox}:/data/outbox
    depends_on:
      register:
        condition: service_completed_successfully

  # Tells of runs that are late or stuck, also while the worker is down.
  watchdog:
    <<: *railplan
    restart: unless-stopped
    command: [railplan, watch]
    environment: *client
    volumes:
      - leases:/data/prefect:ro
    depends_on:
      server:
        condition: service_healthy

volumes:
  database:
  leases:
  no-outbox:  # stands in where OUTBOX_FOLDER is not set
