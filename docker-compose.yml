# Needs a file .env with OWNER_DB_PASSWORD, CUSTODIAN_DB_PASSWORD and ANALYST_DB_PASSWORD. See docs/operations.md.

# Each is passed on from .env or the shell, if it is set there.
x-settings: &settings
  TABREG_ALLOW_MODELS:
  TABREG_POLICY:
  TABREG_POLICY__THRESHOLD:
  TABREG_POLICY__RESIDUAL_DF:
  TABREG_POLICY__DOMINANCE:
  TABREG_POLICY__NK_RULES:
  TABREG_POLICY__P_PERCENT:
  TABREG_POLICY__LEVERAGE:
  TABREG_POLICY__BLOCK_GROUP_DISCLOSURE:
  TABREG_POLICY__BLOCK_EMPTY_CELLS:
  TABREG_POLICY__ROUNDING_BASE:
  TABREG_POLICY__EPSILON:
  TABREG_POLICY__DELTA:
  TABREG_WORK_PROCESSES:
  TABREG_SHUTDOWN_SECONDS:
  TABREG_LOG_LEVEL:
  TABREG_MAX_UPLOAD_BYTES:
  TABREG_MAX_EXPANDED_BYTES:
  TABREG_MAX_EXPANSION_RATIO:
  TABREG_MAX_WORKBOOK_BYTES:
  TABREG_MAX_TABLE_BYTES:
  TABREG_MAX_LINE_BYTES:
  TABREG_MAX_JSON_BYTES:
  TABREG_MAX_JSON_VALUES:
  TABREG_MAX_JSON_DEPTH:
  TABREG_MAX_ROWS:
  TABREG_MAX_FACTORS:
  TABREG_MAX_LEVELS:
  TABREG_MAX_CELLS:
  TABREG_MAX_PARAMETERS:
  TABREG_MAX_ITERATIONS:
  TABREG_MAX_FIT_SECONDS:
  TABREG_MAX_REQUESTS_PER_MINUTE:
  TABREG_MAX_JOBS_PER_KEY:
  TABREG_MAX_STALL_SECONDS:

x-tabreg: &tabreg
  build: .
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Uploads are spooled here, in files with no name.
  volumes: [/tmp]

x-server: &server
  <<: *tabreg
  restart: unless-stopped
  init: true
  stop_grace_period: 70s
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: tabreg
      POSTGRES_PASSWORD: ${OWNER_DB_PASSWORD:?set a password for the database's owner}
      CUSTODIAN_DB_PASSWORD: ${CUSTODIAN_DB_PASSWORD:?set a password for the custodian service}
      ANALYST_DB_PASSWORD: ${ANALYST_DB_PASSWORD:?set a password for the analyst service}
    volumes:
      - database:/var/lib/postgresql/data
      - ./deploy/analyst-role.sql:/docker-entrypoint-initdb.d/analyst-role.sql:ro
      - ./deploy/custodian-role.sql:/docker-entrypoint-initdb.d/custodian-role.sql:ro
    healthcheck:
      # Over TCP, because the image's first-run server answers on its socket before the roles exist.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tabreg]
      interval: 2s
      retries: 30

  migrate:
    <<: *tabreg
    command: [tabreg, migrate, --analyst-role, tabreg_analyst, --custodian-role, tabreg_custodian]
    # It sees the whole file, so a misspelt setting stops it, and with it the servers.
    env_file: .env
    # Only this job, which serves no one, connects as the database's owner.
    environment:
      TABREG_DATABASE_URL: postgresql://tabreg@database/tabreg
      PGPASSWORD: ${OWNER_DB_PASSWORD:?set a password for the database's owner}
    healthcheck:
      disable: true
    depends_on:
      database:
        condition: service_healthy

  custodian:
    <<: *server
    command: [tabreg, serve, --host, 0.0.0.0, --role, custodian]
    environment:
      <<: *settings
      TABREG_DATABASE_URL: postgresql://tabreg_custodian@database/tabreg
      PGPASSWORD: ${CUSTODIAN_DB_PASSWORD:?set a password for the custodian service}
    ports: ["127.0.0.1:8001:8000"]

  analyst:
    <<: *server
    command: [tabreg, serve, --host, 0.0.0.0, --role, analyst]
    environment:
      <<: *settings
      TABREG_DATABASE_URL: postgresql://tabreg_analyst@database/tabreg
      PGPASSWORD: ${ANALYST_DB_PASSWORD:?set a password for the analyst service}
    ports: ["127.0.0.1:8000:8000"]

volumes:
  database:
