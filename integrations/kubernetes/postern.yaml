# Postern, in the namespace postern. Build its image from the Dockerfile, and first make the secret:
#
#   kubectl -n postern create secret generic postern --from-literal=database=postgres://... \
#     --from-literal=redis=redis://... --from-literal=secret=... --from-literal=bind_password=...
apiVersion: v1
kind: ConfigMap
metadata: {name: postern, namespace: postern}
data:
  postern.yaml: |
    listen: ":9180"
    grpc_listen: ":9181"
    public_url: https://auth.example.org
    trusted_proxies: [10.0.0.0/8]  # the pods' network; the NetworkPolicy narrows it to the proxy
    database_file: /run/secrets/postern/database
    redis_file: /run/secrets/postern/redis
    secret_file: /run/secrets/postern/secret
    superadmins: ["group:admins"]
    ldap:
      urls: [ldaps://ldap.example.org]
      base_dn: dc=example,dc=org
      bind_dn: cn=postern,dc=example,dc=org
      bind_password_file: /run/secrets/postern/bind_password
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: postern, namespace: postern}
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  selector:
    matchLabels: {app: postern}
  template:
    metadata:
      labels: {app: postern}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: postern
          image: registry.example.org/postern:0.1.0
          ports:
            - {name: http, containerPort: 9180}
            - {name: grpc, containerPort: 9181}
          startupProbe:  # the ports open once the policy is loaded
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: http}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          lifecycle:
            preStop:  # until the proxies have heard that it is leaving
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/postern, readOnly: true}
            - {name: secrets, mountPath: /run/secrets/postern, readOnly: true}
      volumes:
        - name: config
          configMap: {name: postern}
        - name: secrets
          secret: {secretName: postern}
---
apiVersion: v1
kind: Service
metadata: {name: postern, namespace: postern}
spec:
  selector: {app: postern}
  ports:
    - {name: http, port: 9180}
    - {name: grpc, port: 9181, appProtocol: kubernetes.io/h2c}
---
# Whoever can reach Postern from trusted_proxies can name any client address. Label the
# namespaces of the proxy, of Prometheus, and of applications that use the API: postern=client.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: postern, namespace: postern}
spec:
  podSelector:
    matchLabels: {app: postern}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {postern: client}
