package dialect

import (
	"context"
	"net"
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

const (
	grpcDialect     = "envoy-grpc"
	grpcShippedFile = "integrations/envoy/envoy-grpc.yaml"
)

// Register serves Envoy's Check on a gRPC server.
func (e *Endpoints) Register(server *grpc.Server) {
	auth.RegisterAuthorizationServer(server, &grpcEndpoint{Endpoints: e, record: e.Metrics.Decisions(grpcDialect)})
}

// A grpcEndpoint is Envoy's Authorization service.
type grpcEndpoint struct {
	*Endpoints
	record func(status int, took time.Duration)
}

// Check answers Envoy's question about one request. It never returns an error, which Envoy could be
// set to take for a yes.
func (e *grpcEndpoint) Check(ctx context.Context, call *auth.CheckRequest) (*auth.CheckResponse, error) {
	started := time.Now()
	out := http.Header{"Cache-Control": noStore}

	answer, body := e.answer(ctx, call.GetAttributes(), out, started)
	e.record(answer.Status, time.Since(started))

	if answer.Status == http.StatusOK {
		return okResponse(answer, out), nil
	}
	return deniedResponse(answer.Status, out, body), nil
}

// answer puts a call to the gate. It returns the answer and its body, and adds the headers to out.
func (e *grpcEndpoint) answer(
	ctx context.Context, attributes *auth.AttributeContext, out http.Header, now time.Time,
) (answer gate.Answer, body string) {
	if !e.trustsCaller(ctx) {
		return gate.Answer{Status: http.StatusForbidden}, untrustedText
	}

	request, faults := e.read(attributes)
	if len(faults) > 0 {
		return gate.Answer{Status: http.StatusBadRequest}, e.reportFaults(grpcDialect, grpcShippedFile, faults)
	}

	request.Proxy = grpcDialect
	request.Time = now
	answer = e.Gate.Decide(ctx, &request, out)

	if answer.Status == http.StatusForbidden {
		return answer, refusal.Render(answer.Refusal, e.Gate.Policy(), request.Header, out)
	}
	return answer, statusTexts[answer.Status]
}

// trustsCaller reports whether a call comes from a trusted proxy, and logs one that does not.
func (e *grpcEndpoint) trustsCaller(ctx context.Context) bool {
	envoy, ok := peer.FromContext(ctx)
	if !ok {
		return false
	}

	// A trusted peer's address need not be printed and parsed again.
	tcp, isTCP := envoy.Addr.(*net.TCPAddr)
	if isTCP && e.Proxies.Trusted.Contains(tcp.AddrPort().Addr().Unmap()) {
		return true
	}
	return e.trusts(envoy.Addr.String())
}

// read returns the original request as Envoy reports it, or all that the report lacks.
func (e *grpcEndpoint) read(attributes *auth.AttributeContext) (request gate.Request, faults []string) {
	original := attributes.GetRequest().GetHttp()
	if original.GetMethod() == "" || original.GetHost() == "" || original.GetPath() == "" {
		faults = append(faults, "request.http lacks its method, host or path")
	}

	envoysPeer, ok := network.Address(attributes.GetSource().GetAddress().GetSocketAddress().GetAddress())
	if !ok {
		faults = append(faults, "source.address is not an IP address; listen on TCP, with use_remote_address: true")
	}
	if len(faults) > 0 {
		return gate.Request{}, faults
	}

	header := headersOf(original)
	request = gate.Request{
		Method: original.GetMethod(),
		Scheme: original.GetScheme(),
		Host:   original.GetHost(),
		Target: original.GetPath(),
		Source: e.Proxies.Behind(envoysPeer, header["X-Forwarded-For"]),
		Header: header,
	}

	// Only the :path in header_map has the path's real bytes.
	hasRawPath := original.GetHeaderMap() != nil && len(header[":path"]) == 1
	if hasRawPath {
		request.Target = header[":path"][0]
	} else {
		allowForSanitizing(&request)
	}
	return request, nil
}

// headersOf returns the client's headers. They arrive in header_map with encode_raw_headers, and
// else in headers.
func headersOf(original *auth.AttributeContext_HttpRequest) http.Header {
	header := make(http.Header, len(original.GetHeaders())+len(original.GetHeaderMap().GetHeaders()))
	for name, value := range original.GetHeaders() {
		header.Add(name, value)
	}
	for _, field := range original.GetHeaderMap().GetHeaders() {
		header.Add(field.GetKey(), field.GetValue()+string(field.GetRawValue())) // one of the two is empty
	}
	return header
}

// okResponse lets a request pass. Its headers go to the upstream, not to the client.
func okResponse(answer gate.Answer, out http.Header) *auth.CheckResponse {
	delete(out, "Cache-Control")
	answer.Cookie = withoutInvalidCookies(answer.Cookie)
	toRemove := editForEnvoy(out, answer)

	// gRPC sends a message's unknown fields as they are, and Envoy reads them as the fields that they are.
	response := &auth.CheckResponse{}
	response.ProtoReflect().SetUnknown(marshalOK(out, toRemove))
	return response
}

// deniedResponse has Envoy give the client this answer in the upstream's place.
func deniedResponse(status int, out http.Header, body string) *auth.CheckResponse {
	code := codes.PermissionDenied
	if status == http.StatusUnauthorized {
		code = codes.Unauthenticated
	}
	if out["Content-Type"] == nil {
		out.Set("Content-Type", plainText)
	}

	denied := &auth.DeniedHttpResponse{
		Status:  &envoytype.HttpStatus{Code: envoytype.StatusCode(status)}, //nolint:gosec // three digits
		Headers: overwriteOptions(out),
		Body:    body,
	}
	return &auth.CheckResponse{
		Status:       &rpcstatus.Status{Code: int32(code)},
		HttpResponse: &auth.CheckResponse_DeniedResponse{DeniedResponse: denied},
	}
}

// withoutInvalidCookies drops the cookies that are not UTF-8, which gRPC cannot carry as a string.
func withoutInvalidCookies(line string) string {
	if utf8.ValidString(line) {
		return line
	}

	cookies := strings.Split(line, ";")
	cookies = slices.DeleteFunc(cookies, func(cookie string) bool { return !utf8.ValidString(cookie) })
	return strings.TrimSpace(strings.Join(cookies, ";"))
}

// overwriteOptions tells Envoy to set each header, even to an empty value, in place of any other of
// its name. Only a denied response has several values for a name, and Envoy then sends them all.
func overwriteOptions(header http.Header) []*core.HeaderValueOption {
	options := make([]*core.HeaderValueOption, 0, len(header))
	for name, values := range header {
		for _, value := range values {
			options = append(options, &core.HeaderValueOption{
				Header:         &core.HeaderValue{Key: name, Value: value},
				AppendAction:   core.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD,
				KeepEmptyValue: true,
			})
		}
	}
	return options
}
