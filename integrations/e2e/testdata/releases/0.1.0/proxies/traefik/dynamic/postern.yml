# Postern, as the middleware postern@file.
http:
  # Sign-in, the console, the widget and the API, on every host. Postern guards these itself.
  routers:
    postern:
      rule: PathPrefix(`/postern/`)
      priority: 10000
      service: postern
  services:
    postern:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9180
  middlewares:
    postern:
      forwardAuth:
        address: http://127.0.0.1:9180/auth/traefik
        # With true, a client could choose the URI that Postern judges.
        trustForwardHeader: false
        # These are removed from the request, then copied from Postern's answer,
        # which repeats Authorization only if it is the application's own.
        authResponseHeadersRegex: "^(Remote-|Authorization$)"
        maxResponseBodySize: 65536
