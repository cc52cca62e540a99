# Every service and PostgreSQL in one container. See docs/deploying.md.
name: rootline

services:
  rootline:
    image: localhost/rootline
    build: { context: .., dockerfile: infra/Dockerfile }
    pull_policy: never
    restart: unless-stopped
    # Requests get 10 s to finish, and then PostgreSQL must stop.
    stop_grace_period: 60s
    init: true
    environment:
      ROOTLINE_PUBLIC_URL: ${ROOTLINE_PUBLIC_URL:-https://localhost:8443}
    ports:
      - ${LISTEN_ADDRESS:-127.0.0.1}:8443:8443
      - ${LISTEN_ADDRESS:-127.0.0.1}:8080:8080
      - ${LISTEN_ADDRESS:-127.0.0.1}:9443:9443
    volumes: [data:/var/lib/rootline]
    read_only: true
    # For PostgreSQL's socket.
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
    # A core dump would hold the keys.
    ulimits: { core: 0 }
    healthcheck:
      test:
        - CMD
        - node
        - --eval
        - "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"
      interval: 10s
      timeout: 5s
      start_period: 60s

volumes:
  # The CA's keys are here: `docker compose down --volumes` destroys them.
  data:
