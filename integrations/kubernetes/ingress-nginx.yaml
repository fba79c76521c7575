# A site behind ingress-nginx. Without snippets it cannot relay a redirect or a page, so
# browsers get the Basic prompt and nginx's own 403, and an outage is 500.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: wiki
  annotations:
    # ingress-nginx reports the client's Host header, which may name another site than the
    # one that it serves. With ?host=, Postern refuses such a request.
    nginx.ingress.kubernetes.io/auth-url: http://postern.postern.svc.cluster.local:9180/auth/ingress-nginx?host=$host
    # Add Remote-Attr-NAME for each of ldap.attributes. Listing Authorization removes the password.
    nginx.ingress.kubernetes.io/auth-response-headers: Remote-User,Remote-Groups,Remote-Groups-Truncated,Remote-Name,Remote-Email,Authorization
spec:
  ingressClassName: nginx
  tls:
    - {hosts: [wiki.example.org], secretName: wiki-tls}
  rules:
    - host: wiki.example.org
      http:
        paths:
          - {path: /, pathType: Prefix, backend: {service: {name: wiki, port: {number: 8080}}}}
---
# Sign-in, the console, the widget and the API. Postern guards these itself.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: postern
  namespace: postern
  annotations:
    nginx.ingress.kubernetes.io/proxy-body-size: 32m
spec:
  ingressClassName: nginx
  tls:
    - {hosts: [auth.example.org], secretName: auth-tls}
  rules:
    - host: auth.example.org
      http:
        paths:
          - {path: /postern/, pathType: Prefix, backend: {service: {name: postern, port: {number: 9180}}}}
    - host: wiki.example.org
      http:
        paths:
          - {path: /postern/, pathType: Prefix, backend: {service: {name: postern, port: {number: 9180}}}}
