package dialect

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	core "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	auth "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	envoytype "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	rpcstatus "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"

	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/refusal"
)

const grpcDialect = "envoy-grpc"

// Register serves Envoy's Check on a gRPC server.
func (e *Endpoints) Register(server *grpc.Server) {
	auth.RegisterAuthorizationServer(server, &checker{e, e.Metrics.Decisions(grpcDialect)})
}

type checker struct {
	*Endpoints
	record func(status int, took time.Duration)
}

// Check never returns an error, which Envoy could be set to take for a yes.
func (c *checker) Check(ctx context.Context, check *auth.CheckRequest) (*auth.CheckResponse, error) {
	started, out := time.Now(), http.Header{"Cache-Control": noStore}
	answer, body := c.answer(ctx, check.GetAttributes(), out, started)
	c.record(answer.Status, time.Since(started))
	if answer.Status == http.StatusOK {
		delete(out, "Cache-Control") // these headers go to the upstream
		answer.Cookie = withoutInvalidCookies(answer.Cookie)
		toRemove := editForEnvoy(out, answer)
		return &auth.CheckResponse{
			Status: &rpcstatus.Status{Code: int32(codes.OK)},
			HttpResponse: &auth.CheckResponse_OkResponse{OkResponse: &auth.OkHttpResponse{
				Headers: overwriting(out), HeadersToRemove: toRemove,
			}},
		}, nil
	}
	code := codes.PermissionDenied
	if answer.Status == http.StatusUnauthorized {
		code = codes.Unauthenticated
	}
	if out["Content-Type"] == nil {
		out.Set("Content-Type", "text/plain; charset=utf-8")
	}
	return &auth.CheckResponse{
		Status: &rpcstatus.Status{Code: int32(code)},
		HttpResponse: &auth.CheckResponse_DeniedResponse{DeniedResponse: &auth.DeniedHttpResponse{
			Status:  &envoytype.HttpStatus{Code: envoytype.StatusCode(answer.Status)}, //nolint:gosec // three digits
			Headers: overwriting(out), Body: body,
		}},
	}, nil
}

func (c *checker) answer(ctx context.Context, attributes *auth.AttributeContext, out http.Header, now time.Time) (gate.Answer, string) {
	if from, ok := peer.FromContext(ctx); !ok || !c.trusts(from.Addr.String()) {
		return gate.Answer{Status: http.StatusForbidden}, untrustedText
	}
	original := attributes.GetRequest().GetHttp()
	envoysPeer, known := network.Address(attributes.GetSource().GetAddress().GetSocketAddress().GetAddress())
	var faults []string
	if original.GetMethod() == "" || original.GetHost() == "" || original.GetPath() == "" {
		faults = append(faults, "request.http lacks its method, host or path")
	}
	if !known {
		faults = append(faults, "source.address is not an IP address; listen on TCP, with use_remote_address: true")
	}
	if len(faults) > 0 {
		return gate.Answer{Status: http.StatusBadRequest}, c.reportFaults(grpcDialect, "integrations/envoy/envoy-grpc.yaml", faults)
	}

	header := headersOf(original)
	request := gate.Request{
		Proxy:  grpcDialect,
		Method: original.GetMethod(),
		Scheme: original.GetScheme(),
		Host:   original.GetHost(),
		Target: original.GetPath(),
		Source: c.Proxies.Behind(envoysPeer, header["X-Forwarded-For"]),
		Header: header,
		Time:   now,
	}
	if original.GetHeaderMap() != nil && len(header[":path"]) == 1 { // only this one has the path's real bytes
		request.Target = header[":path"][0]
	} else {
		allowForSanitizing(&request)
	}

	answer := c.Gate.Decide(ctx, &request, out)
	if answer.Status == http.StatusForbidden {
		return answer, refusal.Render(answer.Notice, c.Gate.Policy(), header, out)
	}
	return answer, statusTexts[answer.Status]
}

// headersOf reads both forms: with encode_raw_headers they arrive in header_map.
func headersOf(original *auth.AttributeContext_HttpRequest) http.Header {
	header := make(http.Header, len(original.GetHeaders()))
	for name, value := range original.GetHeaders() {
		header.Add(name, value)
	}
	for _, field := range original.GetHeaderMap().GetHeaders() {
		header.Add(field.GetKey(), field.GetValue()+string(field.GetRawValue()))
	}
	return header
}

// withoutInvalidCookies drops those that are not UTF-8, which gRPC cannot carry as a string.
func withoutInvalidCookies(line string) string {
	if utf8.ValidString(line) {
		return line
	}
	isInvalid := func(cookie string) bool { return !utf8.ValidString(cookie) }
	return strings.TrimSpace(strings.Join(slices.DeleteFunc(strings.Split(line, ";"), isInvalid), ";"))
}

func overwriting(header http.Header) []*core.HeaderValueOption {
	options := make([]*core.HeaderValueOption, 0, len(header))
	for name, values := range header {
		for _, value := range values { // only a refusal has several, and Envoy then sends them all
			options = append(options, &core.HeaderValueOption{
				Header:         &core.HeaderValue{Key: name, Value: value},
				AppendAction:   core.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD,
				KeepEmptyValue: true,
			})
		}
	}
	return options
}
