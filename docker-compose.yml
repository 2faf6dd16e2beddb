# docker compose up --build --scale worker=4
name: dpsengine

x-dps: &dps
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *dps
    command: ["dps", "api", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      DPS_REDIS_URL: redis://redis:6379/0
      DPS_API_KEYS: ${DPS_API_KEYS:-}
      # Going without keys is safe only while the port below is published on loopback.
      DPS_ALLOW_NO_KEYS: "1"
      DPS_ALLOWED_HOSTS: ${DPS_ALLOWED_HOSTS:-localhost,api}
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
      interval: 10s
      timeout: 5s
      start_period: 5m

  worker:
    <<: *dps
    command: ["dps", "worker"]
    environment:
      DPS_REDIS_URL: redis://redis:6379/0
      DPS_WORKERS: ${DPS_WORKERS:-1}
    healthcheck:
      test: ["CMD", "dps", "worker", "--check"]
      interval: 30s
      timeout: 10s
      start_period: 5m

  redis:
    image: redis:7.4-alpine
    user: redis
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - 2gb
      - --maxmemory-policy
      - noeviction
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "-e", "ping"]
      interval: 5s
      timeout: 3s
      start_period: 1m

volumes:
  jobs:
