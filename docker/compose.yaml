# NEO4J_PASSWORD=... SEMIPATH_API_KEY=... docker compose -f docker/compose.yaml up --build
services:
  neo4j:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: database
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 characters or more, with no slash}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      SEMIPATH_URL: http://semipath:8000
      SEMIPATH_API_KEY: ${SEMIPATH_API_KEY:?Set SEMIPATH_API_KEY to a long random text}
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - graph:/data
    healthcheck:
      # HTTP starts last, and asking it puts no password on a command line.
      test: [CMD, wget, --quiet, --output-document=/dev/null, "http://127.0.0.1:7474"]
      interval: 5s
      timeout: 5s
      start_period: 2m
    stop_grace_period: 2m
    restart: unless-stopped

  semipath:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: service
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 characters or more, with no slash}
      SEMIPATH_API_KEY: ${SEMIPATH_API_KEY:?Set SEMIPATH_API_KEY to a long random text}
      SEMIPATH_BROWSER_URL: http://127.0.0.1:7474/browser/
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - jobs:/jobs
    depends_on:
      neo4j:
        condition: service_healthy
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 1m
    restart: unless-stopped

volumes:
  graph:
  jobs:
