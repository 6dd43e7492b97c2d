apiVersion: 1
providers:
  - name: sglscv
    type: file
    options:
      path: /etc/grafana/dashboards
