apiVersion: 1
providers:
  - name: Probewise
    type: file
    options: {path: /etc/grafana/dashboards}
