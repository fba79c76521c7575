package bench

import (
	"bufio"
	"context"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	core "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	auth "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"github.com/go-ldap/ldap/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/postern/postern/integrations/testbed"
)

// generators make the loads that wrk cannot. Each runs as a process of its own, and returns one figure.
var generators = map[string]func(args []string) float64{"paced": paced, "ldap": rawLDAP, "grpc": askByGRPC}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A rawConn is a kept-alive connection for answers without a body.
type rawConn struct {
	net.Conn
	answers *bufio.Reader
}

func dial(address string) rawConn {
	conn := must(net.Dial("tcp", address))
	return rawConn{conn, bufio.NewReader(conn)}
}

func (w rawConn) passes(request string) bool {
	must(io.WriteString(w, request))
	passed := string(must(w.answers.ReadSlice('\n'))) == "HTTP/1.1 200 OK\r\n"
	for len(must(w.answers.ReadSlice('\n'))) > 2 {
		continue
	}
	return passed
}

// paced sends at a fixed rate, and returns the 99th percentile in microseconds.
// A request that had to wait for the one before counts from when it was due.
func paced(args []string) float64 {
	const connections, lasts = 32, 3 * time.Second
	interval := time.Duration(float64(connections*time.Second) / must(strconv.ParseFloat(args[1], 64)))
	var requests []string
	for i := range users {
		requests = append(requests, subrequests(fullRules)(i))
	}
	latencies, start := make([][]time.Duration, connections), time.Now().Add(50*time.Millisecond)
	var all sync.WaitGroup
	for c := range connections {
		all.Go(func() {
			w := dial(args[0])
			for n := range int(lasts / interval) {
				from := start.Add(time.Duration(n)*interval + time.Duration(c)*interval/connections)
				if wait := time.Until(from); wait > 0 {
					time.Sleep(wait)
					from = time.Now()
				}
				if !w.passes(requests[(n*connections+c)%users]) {
					panic("a request was refused")
				}
				latencies[c] = append(latencies[c], time.Since(from))
			}
		})
	}
	all.Wait()
	return float64(percentile99(slices.Concat(latencies...)).Microseconds())
}

func percentile99(all []time.Duration) time.Duration {
	slices.Sort(all)
	return all[len(all)*99/100]
}

// rate runs workers for a second, each through the users in turn, and returns the calls per second.
func rate(workers int, newWorker func() func(user int)) float64 {
	var work []func(int)
	for range workers {
		work = append(work, newWorker())
	}
	var done atomic.Int64
	var all sync.WaitGroup
	start := time.Now()
	for _, call := range work {
		all.Go(func() {
			for time.Since(start) < time.Second {
				call(int(done.Add(1)) % users)
			}
		})
	}
	all.Wait()
	return float64(done.Load()) / time.Since(start).Seconds()
}

// rawLDAP does what a sign-in needs: find the person, bind, find their groups, and find those groups' groups.
func rawLDAP(args []string) float64 {
	attributes := strings.Fields("entryUUID uid gidNumber shadowExpire nsAccountLock krbPrincipalExpiration pwdAccountLockedTime pwdStartTime " +
		"pwdEndTime pwdPolicySubentry pwdChangedTime krbLastPwdChange entryCSN modifyTimestamp cn displayName mail memberOf")
	return rate(16, func() func(int) {
		searches, binds := must(ldap.DialURL(args[0])), must(ldap.DialURL(args[0]))
		request := func(filter string, attributes ...string) *ldap.SearchRequest {
			return ldap.NewSearchRequest(testbed.BaseDN, ldap.ScopeWholeSubtree, ldap.NeverDerefAliases, 0, 0, false, filter, attributes, nil)
		}
		return func(i int) {
			level := must(searches.Search(request("(&(uid="+user(i)+")(objectClass=*))", attributes...))).Entries
			must(0, binds.Bind(level[0].DN, user(i)+"-pw"))
			for filter := "(memberUid=" + user(i) + ")"; len(level) > 0; filter = "" {
				for _, entry := range level {
					filter += "(member=" + entry.DN + ")(uniqueMember=" + entry.DN + ")"
				}
				level = must(searches.SearchWithPaging(request("(|"+filter+")", "cn", "memberOf"), 500)).Entries
			}
		}
	})
}

func askByGRPC(args []string) float64 {
	client := auth.NewAuthorizationClient(must(grpc.NewClient(args[0], grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())))
	source := &auth.AttributeContext_Peer{Address: &core.Address{Address: &core.Address_SocketAddress{SocketAddress: &core.SocketAddress{Address: "192.0.2.7"}}}}
	return rate(32, func() func(int) {
		return func(i int) {
			request := &auth.AttributeContext_HttpRequest{Method: "GET", Host: host, Path: path(i, fullRules), Headers: map[string]string{"authorization": basic(user(i))}}
			attributes := &auth.AttributeContext{Source: source, Request: &auth.AttributeContext_Request{Http: request}}
			if must(client.Check(context.Background(), &auth.CheckRequest{Attributes: attributes})).GetStatus().GetCode() != 0 {
				panic("a request was refused")
			}
		}
	})
}
