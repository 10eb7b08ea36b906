global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Every gateway reports the totals of the whole service. With several targets, take max(), never sum().
scrape_configs:
  - job_name: probewise
    static_configs:
      - targets: ["gateway:8000"]
