# Written by `wavetwin grafana write`.
apiVersion: 1
datasources:
- type: influxdb
  uid: wavetwin-influx
  name: wavetwin
  access: proxy
  url: $WAVETWIN_INFLUX_URL
  jsonData:
    dbName: wavetwin
    httpMode: POST
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token $WAVETWIN_INFLUX_TOKEN
