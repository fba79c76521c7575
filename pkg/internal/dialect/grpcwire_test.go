package dialect

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	core "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	auth "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	rpcstatus "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/protobuf/proto"
)

func TestMarshalOKAgreesWithTheGeneratedTypes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string { // whose length takes one, two or three bytes
		return strings.Repeat("ü", random.IntN(1<<random.IntN(15))) + strings.Repeat("a", random.IntN(2))
	}

	for range 2000 {
		header := http.Header{}
		for range random.IntN(8) {
			header.Add(fmt.Sprint("Remote-", random.IntN(20)), text())
		}
		toRemove := []string{"authorization", "cookie", text()}[:random.IntN(4)]

		ok := &auth.OkHttpResponse{Headers: overwriteOptions(header), HeadersToRemove: toRemove}
		want := &auth.CheckResponse{Status: &rpcstatus.Status{}, HttpResponse: &auth.CheckResponse_OkResponse{OkResponse: ok}}

		got := &auth.CheckResponse{}
		if err := proto.Unmarshal(marshalOK(header, toRemove), got); err != nil {
			t.Fatal(err)
		}
		if !proto.Equal(sortHeaders(got), sortHeaders(want)) {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	}
}

func sortHeaders(response *auth.CheckResponse) *auth.CheckResponse {
	slices.SortStableFunc(response.GetOkResponse().GetHeaders(), func(a, b *core.HeaderValueOption) int {
		return strings.Compare(a.GetHeader().GetKey(), b.GetHeader().GetKey())
	})
	return response
}
