# The keys of this release, but for those that name files. The test overrides the addresses.
listen: 127.0.0.1:9180
grpc_listen: 127.0.0.1:9181
public_url: https://auth.example.test
trusted_proxies: [127.0.0.0/8, "::1/128"]
load_balancers: [198.51.100.0/24]
database: sqlite:postern.db
redis: redis://127.0.0.1:6379/0
secret: test-data-only-test-data-only-test-data
superadmins: ["group:admins"]
cache: {ttl: 60s, grace: 0s}
throttle: {failures: 5, address_failures: 100, window: 5m}
session: {idle: 8h, lifetime: 1d}
hooks:
  owner: {url: "http://127.0.0.1:1/", secret: test-data-only-test-data-only-test-data, timeout: 2s, cache: 5s}
audit: {retention: 36500d, allowed: true}
headers: {utf8: false}
log: {level: info, format: json}
ldap:
  urls: [ldap://127.0.0.1:389]
  base_dn: dc=example,dc=test
  bind_dn: cn=postern,dc=example,dc=test
  bind_password: service-pw
  attributes: [employeeNumber]
  start_tls: false
  allow_plaintext: false
  user_attribute: uid
  user_filter: (objectClass=person)
  group_base_dn: ou=groups,dc=example,dc=test
  timeout: 5s
