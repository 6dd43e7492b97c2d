global:
  scrape_interval: 2s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: optimizer
    static_configs:
      - targets: ["optimizer:9070"]

  - job_name: oracle
    dns_sd_configs:
      # The name has an address for each replica. Prometheus adds up to 5 s of its own to this interval.
      - {names: [oracle], type: A, port: 9051, refresh_interval: 1s}
