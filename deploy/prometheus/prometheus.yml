global:
  scrape_interval: 15s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  # Each target carries the label `service`. For `make up`, name its STATE/targets.json here instead.
  - job_name: netzbill
    file_sd_configs:
      - files: [targets.json]
