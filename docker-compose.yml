# docker compose up     start everything, and a demonstration run
# sh deploy/scale 4     change the number of solvers during it
#
# Dashboard: http://localhost:3000    Results: http://localhost:8080/demo/
# docs/deployment.md explains the variables. The file also works with docker-compose 1.29.

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile
  args:
    GO_IMAGE: ${GO_IMAGE:-golang:1.26}
    VERSION: ${SGLSCV_RELEASE:-}

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

# Compose copies the host's proxy settings into containers, whose traffic here is all internal.
x-no-proxy: &no-proxy
  {HTTP_PROXY: "", http_proxy: "", HTTPS_PROXY: "", https_proxy: "", ALL_PROXY: "", all_proxy: ""}

services:
  oracle:
    <<: *confined
    build: {<<: *build, target: oracle}
    deploy:
      replicas: ${ORACLES:-2}
    working_dir: /problems
    volumes:
      # In the short form, a folder without ./ would be taken for a volume's name.
      - {type: bind, source: "${PROBLEM_DIR:-./deploy/problems}", target: /problems, read_only: true}
    # deploy/scale gives these to new replicas.
    labels:
      sglscv.PROBLEM_DIR: ${PROBLEM_DIR:-}
      sglscv.PROBLEM: ${PROBLEM:-}
      sglscv.PROBLEM_SET: ${PROBLEM_SET:-}
      sglscv.ORACLE_WORKERS: ${ORACLE_WORKERS:-}
    environment:
      <<: *no-proxy
      SGLSCV_RELOAD: "true"
      SGLSCV_PROBLEM: ${PROBLEM:-demo.yaml}
      SGLSCV_SET: ${PROBLEM_SET:-}
      # Replicas share the host's cores, so each takes one.
      SGLSCV_WORKERS: ${ORACLE_WORKERS:-1}
    # On a full host the solvers yield to the optimizer and the monitoring.
    cpu_shares: 256
    # Longer than the oracle's own drain.
    stop_grace_period: 35s

  optimizer:
    <<: *confined
    build: {<<: *build, target: optimizer}
    environment:
      <<: *no-proxy
      # The name stands for every replica, and is looked up each second.
      SGLSCV_ORACLE: oracle:50051
    ports: ["127.0.0.1:${OPTIMIZER_PORT:-7070}:7070"]
    volumes: ["runs:/data"]
    stop_grace_period: 1m

  # Submits one run and logs its progress. The same problem and flags again make no second run.
  demo:
    <<: *confined
    restart: "no"
    build: {<<: *build, target: optimizer}
    command: submit --server optimizer:7070 --server-wait 10m --watch ${RUN_FLAGS:---name demo --tol 1e-7 --multilevel off}
    environment:
      <<: *no-proxy
      SGLSCV_RESULTS_URL: http://localhost:${RESULTS_PORT:-8080}
    healthcheck: {disable: true}
    # Replicas of an earlier problem must be gone before it submits.
    depends_on: [optimizer, oracle]

  results:
    <<: *confined
    build: {<<: *build, target: results}
    environment: *no-proxy
    ports: ["127.0.0.1:${RESULTS_PORT:-8080}:8080"]
    volumes: ["runs:/data:ro"]
    # Only one container at a time may set up a new volume.
    depends_on: [optimizer]

  prometheus:
    <<: *confined
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=2GB
    environment: *no-proxy
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, /bin/promtool, query, instant, "http://127.0.0.1:9090", "1"]
      interval: 10s
      timeout: 10s
      start_period: 1m

  grafana:
    <<: *confined
    read_only: false
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    environment:
      <<: *no-proxy
      # Anyone who reaches the loopback port may look, and nobody may log in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/sglscv.json
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 10s
      start_period: 1m
    depends_on: [prometheus]

volumes:
  runs: {}
  prometheus: {}
