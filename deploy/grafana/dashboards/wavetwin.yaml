# Written by `wavetwin grafana write`.
apiVersion: 1
providers:
- name: wavetwin
  folder: wavetwin
  type: file
  options:
    path: /etc/grafana/provisioning/dashboards/wavetwin
