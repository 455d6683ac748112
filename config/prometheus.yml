# A minimal configuration for Prometheus. As it stands, it scrapes the three mesh nodes of `npm run demo`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - prometheus-alerts.yml

scrape_configs:
  - job_name: mempool-mesh
    static_configs:
      # List each mesh node's own address, and not a load balancer's.
      - targets: ["127.0.0.1:7000", "127.0.0.1:7001", "127.0.0.1:7002"]
