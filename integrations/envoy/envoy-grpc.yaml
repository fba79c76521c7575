# A site behind Postern, which Envoy asks over gRPC. Set grpc_listen: 127.0.0.1:9181 there.
static_resources:
  listeners:
    - address:
        socket_address: {address: 0.0.0.0, port_value: 443}
      filter_chains:
        - transport_socket:
            name: envoy.transport_sockets.tls
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext
              common_tls_context:
                tls_certificates:
                  - certificate_chain: {filename: /etc/ssl/example/fullchain.pem}
                    private_key: {filename: /etc/ssl/example/privkey.pem}
          filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: sites
                use_remote_address: true  # otherwise the client chooses its address
                upgrade_configs:
                  - upgrade_type: websocket
                route_config:
                  ignore_port_in_host_matching: true
                  virtual_hosts:
                    - name: sign-in  # public_url
                      domains: [auth.example.org]
                      routes:
                        # Sign-in, the console, the widget and the API. Postern guards these itself.
                        - &postern-pages
                          match: {prefix: /postern/}
                          route: {cluster: postern, timeout: 300s}
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true
                    - name: wiki
                      domains: [wiki.example.org]  # with "*", the client would choose whose rules apply
                      routes:
                        - *postern-pages
                        - match: {prefix: /}
                          route: {cluster: wiki}
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      failure_mode_allow: false
                      status_on_error: {code: ServiceUnavailable}
                      transport_api_version: V3
                      encode_raw_headers: true  # otherwise a byte that is not UTF-8 is reported as "!"
                      grpc_service:
                        envoy_grpc: {cluster_name: postern-grpc}
                        timeout: 8s  # longer than ldap.timeout
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: postern
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          common_http_protocol_options: {idle_timeout: 60s}  # close before Postern does
          explicit_http_config: {http_protocol_options: {}}
      load_assignment:
        cluster_name: postern
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 9180}}}
    - name: postern-grpc
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
      load_assignment:
        cluster_name: postern-grpc
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 9181}}}
    - name: wiki
      load_assignment:
        cluster_name: wiki
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}
