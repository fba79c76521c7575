# The full stack on one machine, to try out: nginx, Postern, OpenLDAP, PostgreSQL and Redis.
#
#   docker compose up --build
#   curl -u bob:bob-pw http://localhost:8080/
#
# Its passwords are public, so only nginx is published, on loopback.
services:
  nginx:
    image: nginx:1.28
    ports: ["127.0.0.1:8080:8080"]
    networks:
      default: {ipv4_address: 172.29.180.2}  # trusted_proxies in postern.yaml
    volumes:
      - ./integrations/nginx:/etc/nginx/snippets:ro
      - ./integrations/docker/nginx.conf:/etc/nginx/conf.d/default.conf:ro
    # The shipped file names Postern on loopback; here it is the service postern.
    command:
      - sh
      - -c
      - sed s/127.0.0.1:9180/postern:9180/ /etc/nginx/snippets/postern-http.conf >/etc/nginx/conf.d/postern.conf && exec nginx -g 'daemon off;'
    depends_on:
      postern: {condition: service_healthy}

  postern:
    build: .
    volumes: &postern-files
      - ./integrations/docker/postern.yaml:/etc/postern/postern.yaml:ro
      - ./integrations/docker/policy.yaml:/etc/postern/policy.yaml:ro
    depends_on:
      policy: {condition: service_completed_successfully}
      redis: {condition: service_started}

  policy:
    build: .
    command: [policy, apply, /etc/postern/policy.yaml]
    volumes: *postern-files
    depends_on:
      postgres: {condition: service_healthy}
      ldap: {condition: service_started}

  ldap:
    build:
      dockerfile_inline: |
        FROM debian:12-slim
        RUN apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends slapd
    command: [sh, -c, "slapadd -f /sample/slapd.conf -l /sample/directory.ldif && exec slapd -d none -f /sample/slapd.conf"]
    ulimits: {nofile: 1024}  # slapd sizes its tables by this
    tmpfs: [/var/lib/sample]
    volumes:
      - ./integrations/docker/slapd.conf:/sample/slapd.conf:ro
      - ./integrations/testbed/cases/directory.ldif:/sample/directory.ldif:ro

  postgres:
    image: postgres:17
    environment: {POSTGRES_USER: postern, POSTGRES_PASSWORD: sample-only}
    volumes: ["policy:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, postern]
      interval: 2s
      retries: 30

  redis:
    image: redis:7

networks:
  default:
    ipam:
      config: [{subnet: 172.29.180.0/24, ip_range: 172.29.180.128/25}]

volumes:
  policy:
