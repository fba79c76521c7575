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
var generators = map[string]func(turn time.Duration, args []string) float64{
	"paced": paced,
	"ldap":  rawLDAP,
	"grpc":  askByGRPC,
}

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

// passes sends a request, and reports whether the answer is 200.
func (c rawConn) passes(request string) bool {
	must(io.WriteString(c, request))
	passed := string(must(c.answers.ReadSlice('\n'))) == "HTTP/1.1 200 OK\r\n"
	for len(must(c.answers.ReadSlice('\n'))) > 2 { // up to the empty line
		continue
	}
	return passed
}

// paced sends at a fixed rate, and returns the 99th percentile in microseconds.
// A request that had to wait for the one before counts from when it was due.
func paced(turn time.Duration, args []string) float64 {
	const connections = 32
	address := args[0]
	perSecond := must(strconv.ParseFloat(args[1], 64))
	interval := time.Duration(float64(connections*time.Second) / perSecond)

	var requests []string
	for i := range users {
		requests = append(requests, subrequests(fullRules)(i))
	}

	run := newRun()

	latencies := make([][]time.Duration, connections)
	start := time.Now().Add(50 * time.Millisecond)
	var all sync.WaitGroup
	for c := range connections {
		all.Go(func() {
			conn := dial(address)
			for n := range int(turn / interval) {
				due := start.Add(time.Duration(n)*interval + time.Duration(c)*interval/connections)
				sent := n*connections + c
				request := strings.Replace(requests[sent%users], serial, run+strconv.Itoa(sent), 1)
				latencies[c] = append(latencies[c], conn.latency(due, request))
			}
		})
	}
	all.Wait()

	return float64(percentile99(slices.Concat(latencies...)).Microseconds())
}

// latency sends a request when it is due, and returns how long the answer took.
func (c rawConn) latency(due time.Time, request string) time.Duration {
	from := due
	if wait := time.Until(due); wait > 0 {
		time.Sleep(wait)
		from = time.Now()
	}

	if !c.passes(request) {
		panic("a request was refused")
	}
	return time.Since(from)
}

func percentile99(all []time.Duration) time.Duration {
	slices.Sort(all)
	return all[len(all)*99/100]
}

// rate runs workers for some time, each through the users in turn, and returns the calls per second.
func rate(turn time.Duration, workers int, newWorker func() func(user int)) float64 {
	var work []func(int)
	for range workers {
		work = append(work, newWorker())
	}

	var done atomic.Int64
	var all sync.WaitGroup
	start := time.Now()
	for _, call := range work {
		all.Go(func() {
			for time.Since(start) < turn {
				call(int(done.Add(1)) % users)
			}
		})
	}
	all.Wait()
	return float64(done.Load()) / time.Since(start).Seconds()
}

// rawLDAP does what a sign-in needs: find the person, bind, find their groups, and find those groups' groups.
func rawLDAP(turn time.Duration, args []string) float64 {
	attributes := strings.Fields("entryUUID uid gidNumber shadowExpire nsAccountLock krbPrincipalExpiration " +
		"pwdAccountLockedTime pwdStartTime pwdEndTime pwdPolicySubentry pwdChangedTime krbLastPwdChange " +
		"entryCSN modifyTimestamp cn displayName mail memberOf")

	return rate(turn, 16, func() func(int) {
		searches := must(ldap.DialURL(args[0]))
		binds := must(ldap.DialURL(args[0]))
		request := func(filter string, attributes ...string) *ldap.SearchRequest {
			return ldap.NewSearchRequest(testbed.BaseDN, ldap.ScopeWholeSubtree, ldap.NeverDerefAliases,
				0, 0, false, filter, attributes, nil)
		}

		return func(i int) {
			level := must(searches.Search(request("(&(uid="+user(i)+")(objectClass=*))", attributes...))).Entries
			must(0, binds.Bind(level[0].DN, user(i)+"-pw"))

			filter := "(memberUid=" + user(i) + ")"
			for len(level) > 0 {
				for _, entry := range level {
					filter += "(member=" + entry.DN + ")(uniqueMember=" + entry.DN + ")"
				}
				level = must(searches.SearchWithPaging(request("(|"+filter+")", "cn", "memberOf"), 500)).Entries
				filter = ""
			}
		}
	})
}

func askByGRPC(turn time.Duration, args []string) float64 {
	conn := must(grpc.NewClient(args[0], grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy()))
	client := auth.NewAuthorizationClient(conn)
	socket := &core.Address_SocketAddress{SocketAddress: &core.SocketAddress{Address: "192.0.2.7"}}
	source := &auth.AttributeContext_Peer{Address: &core.Address{Address: socket}}

	run := newRun()
	var sent atomic.Int64

	return rate(turn, 32, func() func(int) {
		return func(i int) {
			request := &auth.AttributeContext_HttpRequest{
				Method:  "GET",
				Host:    host,
				Path:    strings.Replace(path(i, fullRules), serial, run+strconv.FormatInt(sent.Add(1), 10), 1),
				Headers: map[string]string{"authorization": basic(user(i))},
			}
			attributes := &auth.AttributeContext{Source: source, Request: &auth.AttributeContext_Request{Http: request}}
			response := must(client.Check(context.Background(), &auth.CheckRequest{Attributes: attributes}))
			if response.GetStatus().GetCode() != 0 {
				panic("a request was refused")
			}
		}
	})
}
