# A site behind Postern.
http:
  routers:
    wiki:
      rule: Host(`wiki.example.org`)  # without a host, the client would choose whose rules apply
      middlewares: [postern]  # first, so that it sees the path as it was sent
      service: wiki
  services:
    wiki:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8080
tls:
  certificates:
    - certFile: /etc/ssl/example/fullchain.pem
      keyFile: /etc/ssl/example/privkey.pem
