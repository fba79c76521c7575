package bench

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// A schedule says how contenders take turns. A second of warming up comes before the rounds.
type schedule struct {
	rounds int
	turn   time.Duration
}

var (
	shortTurns = schedule{rounds: 9, turn: time.Second}
	longTurns  = schedule{rounds: 5, turn: 12 * time.Second}
)

// A measurement loads a server for some time, and returns a figure.
type measurement func(turn time.Duration) float64

// TestMain lets the test binary stand in for the bare servers, and for the load generators.
func TestMain(m *testing.M) {
	switch role := os.Getenv("BENCH_AS"); role {
	case "":
		os.Exit(m.Run())
	case "bare":
		panic(http.ListenAndServe(os.Getenv("POSTERN_LISTEN"), http.HandlerFunc(bare)))
	case "json":
		panic(http.ListenAndServe(os.Getenv("POSTERN_LISTEN"), http.HandlerFunc(bareJSON)))
	case "allow":
		panic(serveBareGRPC(os.Getenv("POSTERN_LISTEN")))
	default:
		fmt.Println(generators[role](must(time.ParseDuration(os.Args[1])), os.Args[2:]))
	}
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

const (
	serverCore = "0"
	clientCore = "1"
)

// pin starts a process on one core.
func pin(b *testing.B, core string, p *testbed.Process) *testbed.Process {
	p.Command = append([]string{"taskset", "-c", core, testbed.Program(b, p.Command[0])}, p.Command[1:]...)
	return p.Start(b)
}

// serve starts a program on the server's core.
func serve(b *testing.B, program string, env ...string) *testbed.Process {
	address := testbed.FreeAddress(b)
	return pin(b, serverCore, &testbed.Process{
		Command: []string{program, "serve"},
		Address: address,
		Env:     append(slices.Clip(env), "POSTERN_LISTEN="+address),
	})
}

// generate returns a measurement that runs one of the generators.
func generate(b *testing.B, core, role string, args ...string) measurement {
	return func(turn time.Duration) float64 {
		command := []string{"BENCH_AS=" + role, "taskset", "-c", core, os.Args[0], turn.String()}
		output := testbed.Run(b, "", "env", append(command, args...)...)
		figure, err := strconv.ParseFloat(strings.TrimSpace(output), 64)
		testbed.Must(b, err)
		return figure
	}
}

// A contender is a server and what to ask it.
type contender struct {
	name    string
	measure measurement
}

// wrkScript follows the table "all", which has each request as the text before and after its serial.
// It takes a text that makes this run's serials unlike any other's.
const wrkScript = `
local sent, run = 0
function init(args) run = args[1] end
function request()
	sent = sent + 1
	local parts = all[sent % #all + 1]
	if parts[2] == "" then return parts[1] end
	return parts[1] .. run .. sent .. parts[2]
end`

// runWrk returns a measurement of the rate at which wrk gets through the users' requests, in turn.
// All must succeed.
func runWrk(b *testing.B, address string, request func(user int) string) measurement {
	var lua strings.Builder
	lua.WriteString("local all = {\n")
	for i := range users {
		before, after, _ := strings.Cut(request(i), serial)
		fmt.Fprintf(&lua, "{%q, %q},\n", before, after)
	}
	script := testbed.Write(b, b.TempDir(), "requests.lua", lua.String()+"}"+wrkScript)

	return func(turn time.Duration) float64 {
		output := testbed.Run(b, "", "taskset", "-c", clientCore,
			"wrk", "-t1", "-c32", fmt.Sprintf("-d%.0fs", turn.Seconds()), "-s", script, "http://"+address, "--", newRun())

		rate, _ := strconv.ParseFloat(regexp.MustCompile(`Requests/sec: +([0-9.]+)`).FindStringSubmatch(output)[1], 64)
		if strings.Contains(output, "Non-2xx") || rate == 0 {
			b.Fatalf("not every request succeeded:\n%s", output)
		}
		return rate
	}
}

// newRun returns a start for serials that no earlier run has had.
func newRun() string { return strconv.FormatInt(time.Now().UnixMilli(), 36) + "-" }

// results holds each contender's figure in each round.
type results map[string][]float64

// compare measures the contenders in rounds, each of which begins with another, and prints their medians.
func (s schedule) compare(unit string, contenders ...contender) results {
	for _, c := range contenders {
		c.measure(time.Second)
	}

	figures := results{}
	for round := range s.rounds {
		for i := range contenders {
			c := contenders[(i+round)%len(contenders)]
			figures[c.name] = append(figures[c.name], c.measure(s.turn))
		}
	}

	fmt.Println()
	for _, c := range contenders {
		fmt.Printf("  %-44s %10.0f %s\n", c.name, median(figures[c.name]), unit)
	}
	return figures
}

// ratio prints the median, the least and the greatest of the rounds' ratios.
func (r results) ratio(name, baseline string) {
	var ratios []float64
	for round, figure := range r[name] {
		ratios = append(ratios, figure/r[baseline][round])
	}
	fmt.Printf("  %s / %s: %.2fx (%.2f to %.2f)\n", name, baseline, median(ratios), slices.Min(ratios), slices.Max(ratios))
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
