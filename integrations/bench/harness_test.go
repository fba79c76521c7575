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

	"github.com/postern/postern/integrations/testbed"
)

const (
	warmUpRounds = 2
	rounds       = 11
)

// TestMain lets the test binary stand in for the bare server, and for the load generators.
func TestMain(m *testing.M) {
	switch role := os.Getenv("BENCH_AS"); role {
	case "":
		os.Exit(m.Run())
	case "bare":
		panic(http.ListenAndServe(os.Getenv("POSTERN_LISTEN"), http.HandlerFunc(bare)))
	default:
		fmt.Println(generators[role](os.Args[1:]))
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
func generate(b *testing.B, core, role string, args ...string) func() float64 {
	return func() float64 {
		output := testbed.Run(b, "", "env", append([]string{"BENCH_AS=" + role, "taskset", "-c", core, os.Args[0]}, args...)...)
		figure, err := strconv.ParseFloat(strings.TrimSpace(output), 64)
		testbed.Must(b, err)
		return figure
	}
}

// A contender is a server and what to ask it.
type contender struct {
	name    string
	measure func() float64
}

// runWrk returns a measurement of the rate at which wrk gets through the users' requests, in turn.
// All must succeed.
func runWrk(b *testing.B, address string, request func(user int) string) func() float64 {
	var lua strings.Builder
	lua.WriteString("local all, at = {\n")
	for i := range users {
		fmt.Fprintf(&lua, "%q,\n", request(i))
	}
	lua.WriteString("}, 0\nfunction request() at = at % #all + 1 return all[at] end\n")
	script := testbed.Write(b, b.TempDir(), "requests.lua", lua.String())

	return func() float64 {
		output := testbed.Run(b, "", "taskset", "-c", clientCore, "wrk", "-t1", "-c32", "-d1s", "-s", script, "http://"+address)
		rate, _ := strconv.ParseFloat(regexp.MustCompile(`Requests/sec: +([0-9.]+)`).FindStringSubmatch(output)[1], 64)
		if strings.Contains(output, "Non-2xx") || rate == 0 {
			b.Fatalf("not every request succeeded:\n%s", output)
		}
		return rate
	}
}

// results holds each contender's figure in each round.
type results map[string][]float64

// compare measures the contenders in rounds, each of which begins with another, and prints their medians.
func compare(unit string, contenders ...contender) results {
	figures := results{}
	for round := range warmUpRounds + rounds {
		for i := range contenders {
			c := contenders[(i+round)%len(contenders)]
			figure := c.measure()
			if round >= warmUpRounds {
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

// ratio prints the median, the least and the greatest of the rounds' ratios.
func (r results) ratio(name, baseline, target string) {
	var ratios []float64
	for round, figure := range r[name] {
		ratios = append(ratios, figure/r[baseline][round])
	}
	fmt.Printf("  %s / %s: %.2fx (%.2f to %.2f; %s)\n",
		name, baseline, median(ratios), slices.Min(ratios), slices.Max(ratios), target)
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
