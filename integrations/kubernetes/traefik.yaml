# Postern for Traefik. Guard an Ingress with this annotation, in which Postern comes first:
#   traefik.ingress.kubernetes.io/router.middlewares: postern-postern@kubernetescrd
# With providers.kubernetesCRD.safeNaming, the name is postern_postern@kubernetescrd.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: postern, namespace: postern}
spec:
  chain:  # use this one, never its parts alone
    middlewares: [{name: postern-step-1}, {name: postern-step-2}]
---
# A load balancer passes on what a client sent, which would choose the request that Postern judges.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: postern-step-1, namespace: postern}
spec:
  headers:
    customRequestHeaders:
      X-Forwarded-Method: ""
      X-Forwarded-Host: ""
      X-Forwarded-Uri: ""
---
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: postern-step-2, namespace: postern}
spec:
  forwardAuth:
    address: http://postern.postern.svc.cluster.local:9180/auth/traefik
    trustForwardHeader: true  # so that Postern can look behind a load balancer
    authResponseHeadersRegex: "^(Remote-|Authorization$|Cookie$|X-Forwarded-Host$)"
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
