package bench

import (
	"encoding/base64"
	"fmt"
	"net/http"
	_ "net/http/pprof"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/postern/postern/internal/testbed"
	"github.com/postern/postern/pkg/cli"
)

const (
	users  = 1000
	rounds = 15
	host   = "media.example.test"
)

// TestMain lets the test binary stand in for the servers that it measures.
func TestMain(m *testing.M) {
	switch os.Getenv("BENCH_AS") {
	case "postern":
		if address := os.Getenv("BENCH_PPROF"); address != "" {
			go http.ListenAndServe(address, nil) //nolint:errcheck // only one instance gets the port
		}
		os.Exit(cli.Main())
	case "bare":
		panic(http.ListenAndServe(os.Getenv("POSTERN_LISTEN"), http.HandlerFunc(bare)))
	}
	os.Exit(m.Run())
}

// bare is the least that a net/http server can do to give Postern's answer.
func bare(w http.ResponseWriter, _ *http.Request) {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Remote-User", "user0500")
	header.Set("Remote-Groups", "everyone,team00")
	header.Set("Remote-Name", "user0500")
	header.Set("Remote-Email", "user0500@example.test")
}

func user(i int) string { return fmt.Sprintf("user%04d", i) }

func basic(i int) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user(i)+":"+user(i)+"-pw"))
}

// startDirectory has each user in one group of all and in one of twenty teams.
func startDirectory(b *testing.B, more string) *testbed.Slapd {
	var ldif strings.Builder
	groups := map[string][]string{}
	for i := range users {
		ldif.WriteString(testbed.PersonLDIF(user(i), "mail: "+user(i)+"@example.test"))
		for _, name := range []string{"everyone", fmt.Sprintf("team%02d", i%20)} {
			groups[name] = append(groups[name], testbed.PersonDN(user(i)))
		}
	}
	for name, members := range groups {
		ldif.WriteString(testbed.GroupLDIF(name, members...))
	}
	return testbed.StartSlapd(b, ldif.String()+more, "sortvals member")
}

// onServerCore starts a server, by its role in TestMain, on the first core.
func onServerCore(b *testing.B, role string, env ...string) *testbed.Process {
	address := testbed.FreeAddress(b)
	return (&testbed.Process{
		Command: []string{"taskset", "-c", "0", os.Args[0], "serve"}, Address: address,
		Env: append(env, "BENCH_AS="+role, "POSTERN_LISTEN="+address),
	}).Start(b)
}

// A contender is a server and what to ask it.
type contender struct {
	name    string
	measure func() float64
}

// script writes a wrk script that goes through the users' requests in turn.
func script(b *testing.B, request func(i int) (line string, headers []string)) string {
	var lua strings.Builder
	lua.WriteString("local all, at = {\n")
	for i := range users {
		line, headers := request(i)
		fmt.Fprintf(&lua, "%q,\n", line+" HTTP/1.1\r\n"+strings.Join(headers, "\r\n")+"\r\n\r\n")
	}
	lua.WriteString("}, 0\nfunction request() at = at % #all + 1 return all[at] end\n")
	return testbed.Write(b, b.TempDir(), "requests.lua", lua.String())
}

// hammer returns the requests per second, all of which must succeed.
func hammer(b *testing.B, address, script string) func() float64 {
	return func() float64 {
		output := testbed.Run(b, "", "taskset", "-c", "1", "wrk", "-t1", "-c32", "-d1s", "-s", script, "http://"+address)
		rate, _ := strconv.ParseFloat(regexp.MustCompile(`Requests/sec: +([0-9.]+)`).FindStringSubmatch(output)[1], 64)
		if strings.Contains(output, "Non-2xx") || strings.Contains(output, "Socket errors") || rate == 0 {
			b.Fatalf("not every request succeeded:\n%s", output)
		}
		return rate
	}
}

// results holds each contender's figure in each round.
type results map[string][]float64

func race(unit string, contenders ...contender) results {
	figures := results{}
	for round := -3; round < rounds; round++ { // the first ones only warm up
		for i := range contenders {
			c := contenders[(i+round+3)%len(contenders)]
			if figure := c.measure(); round >= 0 {
				figures[c.name] = append(figures[c.name], figure)
			}
		}
	}
	fmt.Println()
	for _, c := range contenders {
		fmt.Printf("  %-44s %10.0f %s\n", c.name, median(figures[c.name]), unit)
	}
	return figures
}

func (r results) ratio(name, yardstick, target string) {
	var ratios []float64
	for round, figure := range r[name] {
		ratios = append(ratios, figure/r[yardstick][round])
	}
	fmt.Printf("  %s / %s: %.2fx (%.2f to %.2f; %s)\n", name, yardstick, median(ratios), slices.Min(ratios), slices.Max(ratios), target)
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
