package dialect

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"

	core "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	auth "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/echo"
)

// A grpcFixture is a fixture that serves gRPC on loopback.
type grpcFixture struct {
	*fixture
	client auth.AuthorizationClient
}

func serveGRPC(t *testing.T, options ...option) grpcFixture {
	t.Helper()
	f := newFixture(options...)
	listener := listen(t)
	server := grpc.NewServer()
	f.Register(server)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)

	connection, err := grpc.NewClient(
		"passthrough:///"+listener.Addr().String(),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithNoProxy(),
	)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = connection.Close() })
	return grpcFixture{fixture: f, client: auth.NewAuthorizationClient(connection)}
}

// A call is the request that Envoy asks about.
type call struct {
	method, host, target, peer string
	header                     http.Header
}

func callAbout(target string, header http.Header) call {
	return call{method: http.MethodGet, host: wikiHost, target: target, peer: clientAddress, header: header}
}

// An encoding is a way in which Envoy reports a call's headers.
type encoding func(call, *auth.AttributeContext_HttpRequest)

func joinedHeaders(c call, request *auth.AttributeContext_HttpRequest) {
	request.Headers = map[string]string{":path": request.GetPath()}
	for name, values := range c.header {
		if len(values) > 0 {
			request.Headers[strings.ToLower(name)] = strings.Join(values, ",")
		}
	}
}

// rawHeaders is the encoding of encode_raw_headers.
func rawHeaders(c call, request *auth.AttributeContext_HttpRequest) {
	fields := []*core.HeaderValue{{Key: ":path", RawValue: []byte(c.target)}}
	for name, values := range c.header {
		for _, value := range values {
			fields = append(fields, &core.HeaderValue{Key: strings.ToLower(name), RawValue: []byte(value)})
		}
	}
	request.HeaderMap = &core.HeaderMap{Headers: fields}
}

func inBothEncodings(t *testing.T, name string, test func(*testing.T, encoding)) {
	t.Run(name, func(t *testing.T) {
		t.Run("joined headers", func(t *testing.T) { test(t, joinedHeaders) })
		t.Run("raw headers", func(t *testing.T) { test(t, rawHeaders) })
	})
}

// check makes a call, and returns the response in the form of the HTTP dialect's.
func (f grpcFixture) check(t *testing.T, encode encoding, c call) reply {
	t.Helper()
	original := &auth.AttributeContext_HttpRequest{
		Method: c.method,
		Scheme: "https",
		Host:   c.host,
		Path:   strings.ToValidUTF8(c.target, "!"),
	}
	encode(c, original)
	source := &core.Address{Address: &core.Address_SocketAddress{SocketAddress: &core.SocketAddress{Address: c.peer}}}

	response, err := f.client.Check(t.Context(), &auth.CheckRequest{Attributes: &auth.AttributeContext{
		Source:  &auth.AttributeContext_Peer{Address: source},
		Request: &auth.AttributeContext_Request{Http: original},
	}})
	if err != nil {
		t.Fatalf("Envoy could take this for a yes: %v", err)
	}
	return replyOf(t, response)
}

// replyOf translates a response, whose code must agree with its status: Envoy goes by the code.
func replyOf(t *testing.T, response *auth.CheckResponse) reply {
	t.Helper()
	denied := response.GetDeniedResponse()
	got := reply{status: int(denied.GetStatus().GetCode()), header: headerOf(t, denied.GetHeaders()), body: denied.GetBody()}
	wantCode := codes.PermissionDenied
	if got.status == http.StatusUnauthorized {
		wantCode = codes.Unauthenticated
	}

	if ok := response.GetOkResponse(); ok != nil {
		got = reply{status: http.StatusOK, header: headerOf(t, ok.GetHeaders())}
		got.header.Set(envoyRemoves, strings.Join(ok.GetHeadersToRemove(), ","))
		wantCode = codes.OK
	}

	if code := codes.Code(response.GetStatus().GetCode()); code != wantCode {
		t.Errorf("the code is %v with the status %d", code, got.status)
	}
	return got
}

func headerOf(t *testing.T, options []*core.HeaderValueOption) http.Header {
	t.Helper()
	header := http.Header{}
	for _, option := range options {
		if option.GetAppendAction() != core.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD || !option.GetKeepEmptyValue() {
			t.Errorf("a client's own header would outlast %v", option)
		}
		header.Add(option.GetHeader().GetKey(), option.GetHeader().GetValue())
	}
	return header
}

func TestGRPCDecisions(t *testing.T) {
	for _, c := range decisionCases {
		inBothEncodings(t, c.name, func(t *testing.T, encode encoding) {
			f := serveGRPC(t, c.options...)
			got := f.check(t, encode, callAbout(c.target, http.Header{"Authorization": c.authorization}))

			got.expect(t, c.status, c.header)
			got.expectInBody(t, c.body)
			f.expectCounted(t, "envoy-grpc", c.status)

			cacheControl := []string{"no-store"}
			if c.status == http.StatusOK { // its headers go to the upstream
				cacheControl = nil
			}
			got.expect(t, c.status, http.Header{"Cache-Control": cacheControl})
		})
	}
}

func TestGRPC(t *testing.T) {
	inBothEncodings(t, "it reads no proxy's headers", func(t *testing.T, encode encoding) {
		c := callAbout("/admin?q=1", http.Header{echo.Header: {"nonce"}})
		for _, p := range allProxies {
			for _, name := range p.required {
				c.header.Set(name, "203.0.113.9")
			}
		}

		got := serveGRPC(t).check(t, encode, c).report(t)
		want := echo.Report{
			Proxy:  "envoy-grpc",
			Method: http.MethodGet,
			Scheme: "https",
			Host:   wikiHost,
			Target: "/admin?q=1",
			Client: netip.MustParseAddr(clientAddress),
		}
		if got != want {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	})

	inBothEncodings(t, "an untrusted peer gets no decision", func(t *testing.T, encode encoding) {
		f := serveGRPC(t, withLoopbackUntrusted)
		got := f.check(t, encode, callAbout("/public", nil))

		got.expect(t, http.StatusForbidden, nil)
		got.expectBody(t, untrustedText)
		f.expectGateNotAsked(t)
	})

	inBothEncodings(t, "a browser is redirected", func(t *testing.T, encode encoding) {
		got := serveGRPC(t).check(t, encode, callAbout("/page", fromBrowser))

		got.expect(t, http.StatusFound, nil)
		got.expectSignInLocation(t, "/page")
	})

	inBothEncodings(t, "both challenges are sent", func(t *testing.T, encode encoding) {
		got := serveGRPC(t, withKerberos).check(t, encode, callAbout("/page", nil))
		got.expect(t, http.StatusUnauthorized, http.Header{"Www-Authenticate": {"Negotiate", authn.BasicChallenge}})
	})
}

func TestGRPCSource(t *testing.T) {
	for _, c := range sourceCases {
		inBothEncodings(t, c.name, func(t *testing.T, encode encoding) {
			probe := callAbout("/", http.Header{echo.Header: {"nonce"}, "X-Forwarded-For": {c.forwardedFor}})
			probe.peer = c.peer
			expectSource(t, serveGRPC(t).check(t, encode, probe).report(t), c.client, c.viaBalancer)
		})
	}
}

func TestGRPCFaults(t *testing.T) {
	const incomplete = "request.http lacks its method, host or path"

	for _, c := range []struct {
		name, fault string
		spoil       func(*call)
	}{
		{name: "no method", spoil: func(c *call) { c.method = "" }, fault: incomplete},
		{name: "no host", spoil: func(c *call) { c.host = "" }, fault: incomplete},
		{name: "no path", spoil: func(c *call) { c.target = "" }, fault: incomplete},
		{name: "no source", spoil: func(c *call) { c.peer = "" }, fault: "source.address is not an IP address"},
	} {
		inBothEncodings(t, c.name, func(t *testing.T, encode encoding) {
			f := serveGRPC(t)
			spoiled := callAbout("/public", nil)
			c.spoil(&spoiled)
			got := f.check(t, encode, spoiled)

			got.expect(t, http.StatusBadRequest, http.Header{"Content-Type": {plainText}})
			got.expectInBody(t, c.fault, "integrations/envoy/envoy-grpc.yaml")
			f.expectGateNotAsked(t)
		})
	}
}

func TestGRPCCredentials(t *testing.T) {
	const removedAnyway = "remote-groups-truncated"

	for _, c := range []struct {
		name         string
		header, want http.Header
	}{
		{
			name:   "the password is removed",
			header: http.Header{"Authorization": {asBob}},
			want:   http.Header{envoyRemoves: {"authorization," + removedAnyway}},
		},
		{
			name:   "the application's own stay",
			header: http.Header{"Authorization": {applicationsOwn}, "Cookie": {"a=1"}},
			want:   http.Header{envoyRemoves: {removedAnyway}},
		},
		{
			name:   "Postern's cookie is taken from among the application's",
			header: http.Header{"Authorization": {applicationsOwn}, "Cookie": {"a=1; postern=x; b=2"}},
			want:   http.Header{"Cookie": {"a=1; b=2"}, envoyRemoves: {removedAnyway}},
		},
		{
			name:   "Postern's cookie is the only one",
			header: http.Header{"Authorization": {applicationsOwn}, "Cookie": {"postern=x"}},
			want:   http.Header{envoyRemoves: {removedAnyway + ",cookie"}},
		},
		{
			name:   "a cookie that gRPC cannot carry goes with Postern's",
			header: http.Header{"Authorization": {applicationsOwn}, "Cookie": {"a=\xff; postern=x; b=2"}},
			want:   http.Header{"Cookie": {"b=2"}, envoyRemoves: {removedAnyway}},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			serveGRPC(t).check(t, rawHeaders, callAbout("/public", c.header)).expectInstructions(t, c.want)
		})
	}
}

func TestGRPCMayHaveSanitized(t *testing.T) {
	for _, c := range sanitizingCases {
		t.Run(c.name, func(t *testing.T) {
			f := serveGRPC(t)
			bobs := callAbout(c.target, http.Header{"Authorization": {asBob}, "Destination": c.destination})
			bobs.method = c.method

			f.check(t, joinedHeaders, bobs).expect(t, c.status, nil)
			f.check(t, rawHeaders, bobs).expect(t, http.StatusOK, nil) // there each byte is what it seems
		})
	}

	t.Run("the raw path is the one that is judged", func(t *testing.T) {
		const target = "/public/b\xc3%BCcher"
		f := serveGRPC(t)
		f.check(t, rawHeaders, callAbout(target, nil)).expect(t, http.StatusOK, nil)

		if events := f.bed.Audit.Events(); len(events) != 1 || events[0].Path != target {
			t.Errorf("the gate saw %+v", events)
		}
	})
}
