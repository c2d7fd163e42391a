# `docker compose up` flies the bench scenario over a guarded Mosquitto. See docs/deployment.md.

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true

services:
  credentials:
    <<: *confined
    build: {context: ., target: full}
    entrypoint: [sh, /opt/onboard/share_credentials.sh, /roles]
    command: [--listen, 0.0.0.0, --host, broker, --mounted-at, /credentials]
    network_mode: none
    volumes:
      - broker-credentials:/roles/broker
      - flight-credentials:/roles/flight
      - bridge-credentials:/roles/bridge
      - ground-credentials:/roles/ground

  broker:
    <<: *confined
    build: {context: ., target: broker}
    restart: unless-stopped
    ports: ["127.0.0.1:${ONBOARD_PORT:-8883}:8883"]
    volumes: ["broker-credentials:/credentials:ro"]
    depends_on:
      credentials: {condition: service_completed_successfully}
    healthcheck:
      # It speaks MQTT over TLS, and turns a stranger away: 5 is "not authorised".
      test: >-
        mosquitto_sub -h localhost -p 8883 --cafile /credentials/ca.crt -t health -E -W 5;
        [ $$? -eq 5 ]
      interval: 5s
      timeout: 10s
      retries: 5

  flight:
    <<: *confined
    build: {context: ., target: flight}  # The image has the health check.
    command: [run, --broker, "mqtts://broker", --state, /var/lib/onboard]
    environment: {ONBOARD_CREDENTIALS: /credentials}
    restart: unless-stopped
    volumes:
      - flight-credentials:/credentials:ro
      - store:/var/lib/onboard
    depends_on:
      broker: {condition: service_healthy}

  simulator:
    <<: *confined
    build: {context: ., target: full}
    command: [bridge, --broker, "mqtts://broker", --out, /var/lib/onboard/bench]
    environment: {ONBOARD_CREDENTIALS: /credentials}
    stop_grace_period: 60s  # It writes its report as it stops.
    volumes:
      - bridge-credentials:/credentials:ro
      - runs:/var/lib/onboard
      - compiled:/var/cache/onboard
    depends_on:
      flight: {condition: service_healthy}
    healthcheck:
      # The simulated clock is running, and reaches the broker.
      test: timeout 20 onboard watch '+/clock/+' --count 1 --broker mqtts://broker
      interval: 30s
      timeout: 30s
      start_period: 180s  # The first start compiles the simulator.
      retries: 2

  console:  # `docker compose logs console` gives its link, with the token.
    <<: *confined
    build: {context: ., target: full}
    command: [console, --broker, "mqtts://broker", --listen, 0.0.0.0]
    environment: {ONBOARD_CREDENTIALS: /credentials}
    restart: unless-stopped
    ports: ["127.0.0.1:8765:8765"]
    volumes: ["ground-credentials:/credentials:ro"]
    depends_on:
      flight: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8765/')"]
      interval: 30s
      timeout: 10s
      start_period: 30s

volumes:
  broker-credentials:
  flight-credentials:
  bridge-credentials:
  ground-credentials:
  store:
  runs:
  compiled:
