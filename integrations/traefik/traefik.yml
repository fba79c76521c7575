# Traefik's static configuration.
global:
  checkNewVersion: false
  sendAnonymousUsage: false
entryPoints:
  websecure:
    address: ":443"
    # Behind a load balancer, name it here as in Postern's load_balancers.
    # forwardedHeaders: {trustedIPs: [10.0.0.5]}
    http:
      tls: {}
providers:
  file:
    directory: /etc/traefik/dynamic
