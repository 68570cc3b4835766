apiVersion: 1
providers:
  - name: netzbill
    type: file
    options: { path: /etc/grafana/dashboards }
