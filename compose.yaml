# Belay on PostgreSQL. It takes belay.jsonc and .env from this folder; add POSTGRES_PASSWORD to .env.
services:
  belay:
    build: .
    command: ["serve"]
    env_file: .env
    environment:
      DATABASE_URL: postgres://belay@postgres:5432/belay
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - ./belay.jsonc:/etc/belay/belay.jsonc:ro
    ports:
      - 127.0.0.1:3000:3000
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 30s
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: belay
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "belay"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres:
