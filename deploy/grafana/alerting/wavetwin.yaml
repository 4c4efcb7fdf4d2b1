# Written by `wavetwin grafana write`.
apiVersion: 1
groups:
- name: wavetwin
  folder: wavetwin
  interval: 30s
  rules:
  - uid: wavetwin-silent
    title: The twin has gone silent
    condition: C
    for: 1m
    noDataState: Alerting
    execErrState: Alerting
    annotations:
      summary: wavetwin has logged nothing for two minutes. No device may be watched.
    data:
    - refId: A
      datasourceUid: wavetwin-influx
      relativeTimeRange:
        from: 120
        to: 0
      model:
        datasource:
          type: influxdb
          uid: wavetwin-influx
        query: SELECT count("quiet_for") FROM "health" WHERE $timeFilter
        rawQuery: true
        resultFormat: time_series
        alias: $col
        refId: A
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 120
        to: 0
      model:
        type: reduce
        reducer: last
        expression: A
        refId: B
    - refId: C
      datasourceUid: __expr__
      relativeTimeRange:
        from: 120
        to: 0
      model:
        conditions:
        - evaluator:
            type: lt
            params:
            - 1
        expression: B
        type: threshold
        refId: C
