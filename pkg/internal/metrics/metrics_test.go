package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// expectLines scrapes a registry, and asserts that the text has some lines.
func expectLines(t *testing.T, r *Registry, lines ...string) {
	t.Helper()

	response := httptest.NewRecorder()
	r.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))

	for _, line := range lines {
		if !strings.Contains(response.Body.String(), "\n"+line+"\n") {
			t.Errorf("there is no line %s", line)
		}
	}
}

func TestDecisionsAreCountedByDialectAndStatus(t *testing.T) {
	r := New()
	nginx := r.Decisions("nginx")
	envoy := r.Decisions("envoy")

	nginx(http.StatusOK, 5*time.Microsecond)
	nginx(http.StatusOK, 5*time.Microsecond)
	nginx(http.StatusForbidden, 2*time.Second)
	envoy(http.StatusOK, time.Second)

	expectLines(t, r,
		`postern_decisions_total{dialect="nginx",status="200"} 2`,
		`postern_decisions_total{dialect="nginx",status="403"} 1`,
		`postern_decisions_total{dialect="envoy",status="200"} 1`,
		`postern_decision_seconds_bucket{dialect="nginx",le="1e-05"} 2`,
		`postern_decision_seconds_bucket{dialect="nginx",le="5"} 3`,
		`postern_decision_seconds_sum{dialect="envoy"} 1`)
}

// An alert on a rate misses the first increase of a series that did not exist before it.
func TestEveryStatusStartsAtZero(t *testing.T) {
	r := New()
	r.Decisions("nginx")

	for _, status := range []string{"200", "302", "400", "401", "403", "503"} {
		t.Run(status, func(t *testing.T) {
			expectLines(t, r, `postern_decisions_total{dialect="nginx",status="`+status+`"} 0`)
		})
	}
}

func TestRecordingADecisionAllocatesNothing(t *testing.T) {
	record := New().Decisions("nginx")

	if allocations := testing.AllocsPerRun(100, func() { record(http.StatusOK, time.Millisecond) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestGaugesAndCountersAreReadAtEachScrape(t *testing.T) {
	r := New()
	value := 1.0
	read := func() float64 { return value }
	r.Gauge("up", "Whether it answers.", read, "dependency", "redis")
	r.Counter("lost_total", "Records lost.", read)

	expectLines(t, r, "# TYPE up gauge", `up{dependency="redis"} 1`, "# TYPE lost_total counter", "lost_total 1")

	value = 2
	expectLines(t, r, `up{dependency="redis"} 2`, "lost_total 2")
}

func TestTheRuntimeIsMeasured(t *testing.T) {
	expectLines(t, New(), "# TYPE go_goroutines gauge")
}
