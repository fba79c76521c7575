package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	auth "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"

	"github.com/postern/postern/integrations/testbed"
)

// check compares the check API with a handler that only reads the question and says yes.
func (s setUp) check(b *testing.B) {
	const nameCheck = "the check API"
	const nameJSON = "bare net/http with JSON"

	token := s.full.run(b, "token", "create", "--application", "media")
	postern, _ := s.full.start(b)
	request := func(i int) string { return checkRequest(token, i) }

	r := shortTurns.compare("per second",
		contender{nameJSON, runWrk(b, serve(b, os.Args[0], "BENCH_AS=json").Address, request)},
		contender{nameCheck, runWrk(b, postern.Address, request)},
	)
	r.ratio(nameCheck, nameJSON)
}

// checkRequest is an application's question about a user's permit.
func checkRequest(token string, i int) string {
	const format = "POST /postern/api/v1/check HTTP/1.1\r\nHost: postern\r\n" +
		"Authorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s"
	body := fmt.Sprintf(`{"application":"media","user":%q,"privilege":"view","scope":"2026F/C%d/0"}`, user(i), i)
	return fmt.Sprintf(format, token, len(body), body)
}

func bareJSON(w http.ResponseWriter, r *http.Request) {
	var question struct{ Application, User, Privilege, Scope string }
	if err := json.NewDecoder(r.Body).Decode(&question); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}

	type answer struct {
		Allowed bool   `json:"allowed"`
		Reason  string `json:"reason"`
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer{Allowed: true, Reason: "a permit covers it"})
}

// grpc compares Envoy's way of asking with a server that allows all. The client is as slow as that
// server, and would hide a difference. So this counts calls for each second of the server's CPU.
func (s setUp) grpc(b *testing.B) {
	const nameRPC = "gRPC"
	const nameBareRPC = "bare gRPC"

	address := testbed.FreeAddress(b)
	postern, _ := s.full.start(b, "POSTERN_GRPC_LISTEN="+address)
	bareRPC := serve(b, os.Args[0], "BENCH_AS=allow")

	r := shortTurns.compare("per CPU-second",
		contender{nameBareRPC, perCPUSecond(b, bareRPC, generate(b, clientCore, "grpc", bareRPC.Address))},
		contender{nameRPC, perCPUSecond(b, postern, generate(b, clientCore, "grpc", address))},
	)
	r.ratio(nameRPC, nameBareRPC)
}

func perCPUSecond(b *testing.B, server *testbed.Process, rate measurement) measurement {
	return func(turn time.Duration) float64 {
		before := cpuSeconds(b, server)
		calls := rate(turn) * turn.Seconds()
		return calls / (cpuSeconds(b, server) - before)
	}
}

func cpuSeconds(b *testing.B, p *testbed.Process) float64 {
	const ticksPerSecond = 100

	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Pid()))
	testbed.Must(b, err)

	fields := strings.Fields(string(stat))
	inUser := must(strconv.ParseFloat(fields[13], 64))
	inKernel := must(strconv.ParseFloat(fields[14], 64))
	return (inUser + inKernel) / ticksPerSecond
}

type allowAll struct {
	auth.UnimplementedAuthorizationServer
}

func (allowAll) Check(context.Context, *auth.CheckRequest) (*auth.CheckResponse, error) {
	return &auth.CheckResponse{Status: &status.Status{}}, nil
}

func serveBareGRPC(address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}

	server := grpc.NewServer()
	auth.RegisterAuthorizationServer(server, allowAll{})
	return server.Serve(listener)
}
