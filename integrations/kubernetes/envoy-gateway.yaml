# Guards the HTTPRoute wiki, in the namespace default, over gRPC.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata: {name: wiki, namespace: default}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: wiki}
  extAuth:
    failOpen: false
    statusOnError: 503  # otherwise an outage reads as "access denied"
    grpc:
      backendRefs:
        - {name: postern, namespace: postern, port: 9181}
---
# Sign-in, the console, the widget and the API. Postern guards these itself.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: postern, namespace: default}
spec:
  parentRefs:
    - name: gateway
  hostnames: [auth.example.org, wiki.example.org]
  rules:
    - matches:
        - path: {type: PathPrefix, value: /postern}
      backendRefs:
        - {name: postern, namespace: postern, port: 9180}
---
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata: {name: postern, namespace: postern}
spec:
  from:
    - {group: gateway.envoyproxy.io, kind: SecurityPolicy, namespace: default}
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: default}
  to:
    - {group: "", kind: Service, name: postern}
