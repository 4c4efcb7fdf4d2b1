# wavetwin init site --host NAME
# docker compose --env-file site/compose.env up --detach    # with --profile demo before "up" for simulated devices
name: wavetwin

x-lasting: &lasting
  restart: unless-stopped
  logging: { driver: local }

x-wavetwin: &wavetwin
  <<: *lasting
  build: { context: ., dockerfile: deploy/Dockerfile }
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

services:
  mosquitto:
    <<: *lasting
    image: eclipse-mosquitto:2.0.22
    # Mosquitto wants files that are its own, and that nobody else can read.
    command:
      - sh
      - -c
      - install -o mosquitto -g mosquitto -m 600 /site/* /mosquitto/config && exec mosquitto -c /mosquitto/config/container.conf
    tmpfs: [/mosquitto/config]
    ports: ["${WAVETWIN_MQTT_BIND:?run wavetwin init, and pass its compose.env with --env-file}:8883"]
    volumes: ["${WAVETWIN_SITE:?}/mosquitto:/site:ro"]
    healthcheck: { test: [CMD, nc, -z, 127.0.0.1, "8883"], interval: 30s, start_period: 10s }

  influxdb:
    <<: *lasting
    image: influxdb:2.9.1
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${WAVETWIN_INFLUX_PASSWORD:?}
      DOCKER_INFLUXDB_INIT_ORG: wavetwin
      DOCKER_INFLUXDB_INIT_BUCKET: wavetwin
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${WAVETWIN_INFLUX_TOKEN:?}
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes: [influxdb:/var/lib/influxdb2, influxdb-config:/etc/influxdb2]
    healthcheck: { test: [CMD, influx, ping], interval: 10s, start_period: 30s }

  grafana:
    <<: *lasting
    image: grafana/grafana:12.2.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${WAVETWIN_GRAFANA_PASSWORD:?}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"
      WAVETWIN_INFLUX_URL: http://influxdb:8086
      WAVETWIN_INFLUX_TOKEN: ${WAVETWIN_INFLUX_TOKEN:?}
    ports: ["127.0.0.1:3000:3000"]
    volumes: [grafana:/var/lib/grafana, ./deploy/grafana:/etc/grafana/provisioning:ro]
    healthcheck: { test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"], interval: 10s, start_period: 60s }

  # It waits for neither broker nor InfluxDB: it keeps trying both, and their absence is what it must report.
  wavetwin:
    <<: *wavetwin
    command:
      - serve
      - /site/site.toml
      - --data=/data
      - --listen=0.0.0.0
      - --port=8080
      - --broker=mqtts://mosquitto:8883
      - --influx=http://influxdb:8086
    environment:
      WAVETWIN_INFLUX_TOKEN: ${WAVETWIN_INFLUX_TOKEN:?}
      WAVETWIN_PUBLIC_URL: ${WAVETWIN_PUBLIC_URL:-http://127.0.0.1:8080}  # for links in pages, unless the site gives one
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ${WAVETWIN_SITE:?}/site.toml:/site/site.toml:ro
      - ${WAVETWIN_SITE:?}/ca.crt:/site/ca.crt:ro
      - ${WAVETWIN_SITE:?}/devices:/site/devices:ro
      - ${WAVETWIN_SITE:?}/secrets:/site/secrets:ro
      - store:/data
      - compiled:/cache
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz')"]
      interval: 15s
      start_period: 180s
    stop_grace_period: 30s

  demo:
    <<: *wavetwin
    profiles: [demo]
    command: [demo, --site=/site/site.toml, --broker=mqtts://mosquitto:8883]
    volumes:
      - ${WAVETWIN_SITE:?}/site.toml:/site/site.toml:ro
      - ${WAVETWIN_SITE:?}/ca.crt:/site/ca.crt:ro
      - ${WAVETWIN_SITE:?}/secrets/broker:/site/secrets/broker:ro
      - compiled:/cache
    depends_on:
      wavetwin: { condition: service_healthy }

volumes:
  store:
  compiled:
  influxdb:
  influxdb-config:
  grafana:
