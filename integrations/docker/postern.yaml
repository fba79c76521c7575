# For docker-compose.yml. Make your own secrets before you use it for anything real.
trusted_proxies: [172.29.180.2]
database: postgres://postern:sample-only@postgres:5432/postern?sslmode=disable
redis: redis://redis:6379
secret: sample-only-sample-only-sample-only
superadmins: ["group:admins"]
ldap:
  urls: ldap://ldap:389
  base_dn: dc=example,dc=test
  allow_plaintext: true
