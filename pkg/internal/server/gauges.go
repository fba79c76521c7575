package server

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/metrics"
)

// register shows in /metrics what /readyz says, and how many audit records were lost.
func (h *health) register(registry *metrics.Registry, trail *audit.Trail, stream *audit.Stream) {
	state := h.follower.State

	registerUp(registry, "database", func() error { return databaseError(state()) })
	for name, m := range h.monitors {
		registerUp(registry, name, func() error { return m.wait(context.Background()) })
	}

	registry.Gauge("postern_policy_revision", "The revision of the policy in use.",
		func() float64 { return float64(state().Revision) })
	registry.Gauge("postern_policy_age_seconds", "How long ago the database last confirmed the policy.",
		func() float64 { return time.Since(state().Confirmed).Seconds() })
	registry.Gauge("postern_policy_problems", "Stored rows that cannot be used.",
		func() float64 { return float64(len(state().Defects)) })
	registry.Counter("postern_policy_full_loads_total", "Times that every row was read, rather than the changes.",
		func() float64 { return float64(state().Loads) })
	registry.Counter("postern_audit_lost_total", "Audit records dropped because the database could not keep up.",
		func() float64 { return float64(trail.Lost()) })
	registry.Counter("postern_audit_stream_dropped_total", "Events that could not be written to audit.stream.",
		func() float64 { return float64(stream.Dropped()) })
}

func registerUp(registry *metrics.Registry, name string, ping func() error) {
	up := func() float64 {
		if ping() != nil {
			return 0
		}
		return 1
	}
	registry.Gauge("postern_dependency_up", "Whether a dependency answers.", up, "dependency", name)
}
