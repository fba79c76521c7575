package gate

import (
	"log/slog"
	"net/http"
	"testing"

	"github.com/postern/postern/pkg/internal/audit"
)

func TestAWarmDecisionOnACookieAllocatesNothing(t *testing.T) {
	b := newBed(slog.LevelInfo)
	b.gate.Audit = (*audit.Trail)(nil)
	r := newRequest("GET wiki.test/page", b.bobsCookie(t, "wiki.test"))
	b.expect(t, r, http.StatusOK, "bob")

	// The race detector has a sync.Pool drop one in four, which over so many runs rounds down to none.
	out := http.Header{}
	if got := testing.AllocsPerRun(1000, func() { b.gate.Decide(t.Context(), r, out) }); got > 0 {
		t.Errorf("it costs %v allocations", got)
	}
}
