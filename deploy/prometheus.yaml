global: {scrape_interval: 5s, evaluation_interval: 5s}
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: keyrate
    authorization: {credentials_file: /run/secrets/metrics-token}
    static_configs:
      - targets: ["keyrate-a:8080", "keyrate-b:8080"]
