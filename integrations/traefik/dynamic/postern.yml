# Postern, as the middleware postern@file.
http:
  # Sign-in, the console, the widget and the API, on every host. Postern guards these itself.
  routers:
    postern:
      rule: PathPrefix(`/postern/`)
      priority: 10000
      service: postern
    postern-tls:  # for an entry point where each router asks for TLS itself
      rule: PathPrefix(`/postern/`)
      priority: 10000
      service: postern
      tls: {}
  services:
    postern:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9180
  middlewares:
    # Use this one, never its parts alone, and put it first among a router's middlewares.
    postern:
      chain:
        middlewares: [postern-step-1, postern-step-2]
    # A load balancer passes on what a client sent, which would choose the request that Postern judges.
    postern-step-1:
      headers:
        customRequestHeaders:
          X-Forwarded-Method: ""
          X-Forwarded-Host: ""
          X-Forwarded-Uri: ""
    postern-step-2:
      forwardAuth:
        address: http://127.0.0.1:9180/auth/traefik
        trustForwardHeader: true  # so that Postern can look behind a load balancer
        # These are removed from the request, then copied from Postern's answer,
        # which repeats only the application's own credentials and cookies.
        authResponseHeadersRegex: "^(Remote-|Authorization$|Cookie$|X-Forwarded-Host$)"
