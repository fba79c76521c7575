# Postern for Traefik. Guard an Ingress with the annotation
#   traefik.ingress.kubernetes.io/router.middlewares: postern-postern@kubernetescrd
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: postern, namespace: postern}
spec:
  forwardAuth:
    address: http://postern.postern.svc.cluster.local:9180/auth/traefik
    trustForwardHeader: false  # with true, a client could choose the URI that Postern judges
    authResponseHeadersRegex: "^(Remote-|Authorization$)"
---
# Sign-in, the console, the widget and the API, on every host. Postern guards these itself.
apiVersion: traefik.io/v1alpha1
kind: IngressRoute
metadata: {name: postern, namespace: postern}
spec:
  entryPoints: [websecure]
  tls: {}
  routes:
    - kind: Rule
      match: PathPrefix(`/postern/`)
      priority: 10000
      services:
        - {name: postern, port: 9180}
