// Package metrics is what /metrics shows. No label takes its value from a request.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// A Registry holds one server's metrics.
type Registry struct {
	registry  *prometheus.Registry
	decisions *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

// New returns a Registry with the Go runtime's and the process's metrics.
func New() *Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	decisions := promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
		Name: "postern_decisions_total",
		Help: "Answers given to proxies.",
	}, []string{"dialect", "status"})

	durations := promauto.With(registry).NewHistogramVec(prometheus.HistogramOpts{
		Name:    "postern_decision_seconds",
		Help:    "Time taken to decide, sign-in included.",
		Buckets: []float64{.00001, .0001, .001, .01, .1, 1, 5},
	}, []string{"dialect"})

	return &Registry{registry: registry, decisions: decisions, durations: durations}
}

// Handler serves the Prometheus text format.
func (r *Registry) Handler() http.Handler {
	return promhttp.HandlerFor(r.registry, promhttp.HandlerOpts{})
}

// Gauge adds a value that is read at each scrape. Labels are a name, a value, and so on.
func (r *Registry) Gauge(name, help string, read func() float64, labels ...string) {
	options := prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labelsOf(labels)}
	promauto.With(r.registry).NewGaugeFunc(options, read)
}

// Counter is Gauge for a value that only grows.
func (r *Registry) Counter(name, help string, read func() float64, labels ...string) {
	options := prometheus.CounterOpts{Name: name, Help: help, ConstLabels: labelsOf(labels)}
	promauto.With(r.registry).NewCounterFunc(options, read)
}

func labelsOf(namesAndValues []string) prometheus.Labels {
	labels := prometheus.Labels{}
	for i := 0; i+1 < len(namesAndValues); i += 2 {
		labels[namesAndValues[i]] = namesAndValues[i+1]
	}
	return labels
}

// statuses are all that a proxy can be answered with.
var statuses = []int{
	http.StatusOK,
	http.StatusFound,
	http.StatusBadRequest,
	http.StatusUnauthorized,
	http.StatusForbidden,
	http.StatusServiceUnavailable,
}

// Decisions returns a function that records one dialect's answers, without looking up labels each
// time. That function must be given one of the statuses above.
func (r *Registry) Decisions(dialect string) func(status int, took time.Duration) {
	counters := map[int]prometheus.Counter{}
	for _, status := range statuses {
		counters[status] = r.decisions.WithLabelValues(dialect, strconv.Itoa(status))
	}
	durations := r.durations.WithLabelValues(dialect)

	return func(status int, took time.Duration) {
		counters[status].Inc()
		durations.Observe(took.Seconds())
	}
}
