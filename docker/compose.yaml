# A simulated recording is replayed, decoded and listened to:
#   docker compose -f docker/compose.yaml up --build
# All three share the daemon's loopback and have no other network, so nothing leaves the machine.
name: bci-online

x-service: &service
  image: bci-online
  pull_policy: never
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    LSLAPICFG: /etc/lsl_api.cfg
  volumes:
    - ../bci_online/live/loopback.cfg:/etc/lsl_api.cfg:ro

x-beside-the-daemon: &beside
  <<: *service
  network_mode: service:daemon
  healthcheck:
    disable: true
  depends_on:
    daemon:
      condition: service_healthy

services:
  daemon:
    <<: *service
    build:
      context: ..
      dockerfile: docker/Dockerfile
    network_mode: none
    command: [serve, /opt/bci-online/demo.bci, --stream, eeg]

  replay:
    <<: *beside
    entrypoint: [sh, -c]
    command:
      - >-
        bci-online simulate --seed 1 --out /tmp/simulated.edf
        && exec bci-online replay /tmp/simulated.edf --name eeg --loop

  listener:
    <<: *beside
    command: [listen]
