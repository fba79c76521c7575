# Traefik's static configuration.
global:
  checkNewVersion: false
  sendAnonymousUsage: false
entryPoints:
  websecure:
    address: ":443"
    http:
      tls: {}
providers:
  file:
    directory: /etc/traefik/dynamic
