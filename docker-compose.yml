# Needs OWNER_DB_PASSWORD and ANALYST_DB_PASSWORD, in the environment or in .env. See docs/operations.md.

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

x-owner-database: &owner-database
  TABREG_DATABASE_URL: postgresql://tabreg@database/tabreg
  PGPASSWORD: ${OWNER_DB_PASSWORD:?set a password for the database's owner}

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: tabreg
      POSTGRES_PASSWORD: ${OWNER_DB_PASSWORD:?set a password for the database's owner}
      ANALYST_DB_PASSWORD: ${ANALYST_DB_PASSWORD:?set a password for the analyst service}
    volumes:
      - database:/var/lib/postgresql/data
      - ./deploy/analyst-role.sql:/docker-entrypoint-initdb.d/analyst-role.sql:ro
    healthcheck:
      # Over TCP, because the image's first-run server answers on its socket before the role exists.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tabreg]
      interval: 2s
      retries: 30

  migrate:
    <<: *tabreg
    command: [tabreg, migrate, --analyst-role, tabreg_analyst]
    environment: *owner-database
    healthcheck:
      disable: true
    depends_on:
      database:
        condition: service_healthy

  custodian:
    <<: *server
    command: [tabreg, serve, --host, 0.0.0.0, --role, custodian]
    environment: *owner-database
    ports: ["127.0.0.1:8001:8000"]

  analyst:
    <<: *server
    command: [tabreg, serve, --host, 0.0.0.0, --role, analyst]
    environment:
      TABREG_DATABASE_URL: postgresql://tabreg_analyst@database/tabreg
      PGPASSWORD: ${ANALYST_DB_PASSWORD:?set a password for the analyst service}
    ports: ["127.0.0.1:8000:8000"]

volumes:
  database:
