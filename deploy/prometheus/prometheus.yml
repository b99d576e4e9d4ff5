global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: goldenhour
    static_configs:
      - targets: [demand:9100, traveltime:9100, routing:9100, location:9100, simulation:9100, dispatch:9100, console:9100]
