# A site behind ingress-nginx, which was retired in March 2026 and gets no more security fixes.
# Traefik's provider for these annotations is no substitute, and Postern refuses it: use traefik.yaml.
#
# Without snippets ingress-nginx cannot relay a redirect or a page, so
# browsers get the Basic prompt and nginx's own 403, and an outage is 500.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: wiki
  annotations:
    # ingress-nginx reports the client's Host header, which may name another site than the
    # one that it serves. With ?host=, Postern refuses such a request. With &cookie, it
    # repeats the application's own cookies, for which the buffer must have room.
    nginx.ingress.kubernetes.io/proxy-buffer-size: 16k
    nginx.ingress.kubernetes.io/auth-url: http://postern.postern.svc.cluster.local:9180/auth/ingress-nginx?host=$host&cookie
    # Add Remote-Attr-NAME for each of ldap.attributes. The last two remove the password and Postern's cookie.
    nginx.ingress.kubernetes.io/auth-response-headers: Remote-User,Remote-Groups,Remote-Groups-Truncated,Remote-Name,Remote-Email,Authorization,Cookie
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
