# Postern's settings. Check them with: postern doctor USER
#
# Commented keys show their default, or an example. Each key has a variable too, such as
# POSTERN_LDAP_BASE_DN, and each secret a _file form, such as bind_password_file.

ldap:
  urls: [{{quote .URL}}]  # several fail over, in this order
  {{with .BaseDN}}base_dn: {{quote .}}{{else}}# base_dn: dc=example,dc=org  # would replace the base in the URL{{end}}
  # bind_dn: cn=postern,dc=example,dc=org  # the service account; leave out for anonymous searches
  # bind_password: "change me"
  # attributes: [employeeNumber]  # passed on as Remote-Attr-NAME, and usable in attr:
  # ca_file: /etc/ssl/certs/ca-certificates.crt
  # cert_file: /etc/postern/ldap-client.crt  # a client certificate, if the server demands one
  # key_file: /etc/postern/ldap-client.key
  # start_tls: false
  # allow_plaintext: false  # unencrypted LDAP beyond loopback
  # user_attribute: uid  # sAMAccountName on Active Directory
  # user_filter: (objectClass=person)  # with no placeholder: Postern adds the name
  # sign_in_by_email: true  # false takes no e-mail address in place of a user name
  # group_base_dn: ou=groups,dc=example,dc=org
  # timeout: 5s

# Where people sign in and find the console. Without it, browsers get the Basic prompt.
# public_url: https://auth.example.org

# Who administers Postern, and holds every privilege.
# superadmins: ["group:admins"]
# max_permits: 1500000  # how many managers may bring all applications to; this many fit in 1 GiB

# listen: 127.0.0.1:9180
# grpc_listen: 127.0.0.1:9181  # for Envoy's gRPC; off unless set
# fast_http: true  # false leaves proxies' requests to Go's own HTTP parser, which is slower
# trusted_proxies: [127.0.0.0/8, "::1/128"]  # who may ask for decisions
# load_balancers: []  # those in front of the proxy; each must add its client to X-Forwarded-For

# Several instances share one PostgreSQL, one Redis and this secret.
# database: sqlite:postern.db  # or postgres://USER:PASSWORD@HOST/NAME
# redis: redis://127.0.0.1:6379/0
{{with .Secret}}secret: {{.}}{{else}}# secret: make-one-with-openssl-rand-hex-32{{end}}

# cache:
#   ttl: 60s  # how long a group change or a disabled account may take to show
#   grace: 0s  # how much longer known people pass while the directory is away

# throttle:
#   failures: 5  # different wrong passwords for one account; keep it below the directory's lock-out
#   address_failures: 100  # different accounts that one address may fail on
#   window: 5m

# session:
#   idle: 8h
#   lifetime: 24h
#   grace: 5m

# kerberos:
#   keytab: /etc/postern/http.keytab
#   realms: [EXAMPLE.ORG]

# Endpoints that answer hook:NAME in the policy.
# hooks:
#   owner:
#     url: https://records.example.org/is-owner
#     secret: make-one-with-openssl-rand-hex-32
#     timeout: 2s
#     cache: 5s

# audit:
#   retention: 90d
#   allowed: true  # false leaves allowed requests out of the trail
#   paths: 3  # or unlimited; a person's further reads in that minute share a row
#   budget: 30  # or unlimited; rows a minute for each kind of a person's events
#   stream: /var/log/postern/audit.jsonl  # or stdout; every event as a line of JSON

# headers:
#   utf8: false  # true leaves UTF-8 in identity headers unencoded
#   refuse_forged: true  # false trusts the proxy to overwrite a client's own Remote-User

# log:
#   level: info
#   format: json
