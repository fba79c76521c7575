package policy

import (
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// A Request is what the proxy was asked, and by whom.
type Request struct {
	Method    string
	Overrides []string // further methods that the upstream may act on
	Host      string   // as sent, perhaps with a port
	Target    string   // as sent: the path and query
	Client    netip.Addr
	Identity  *identity.Identity // nil for an anonymous visitor
	Time      time.Time
	Preflight bool  // it is a CORS preflight
	Ask       Asker // nil if no hook can be asked

	// Aliases are further targets that the request may stand for.
	Aliases []string
	// Destinations are where a COPY or MOVE may write, each a URL or a path.
	Destinations []string
	Depth        string // WebDAV's header, as sent
}

// An Outcome is the gist of a Decision. The zero Outcome denies.
type Outcome uint8

// The outcomes.
const (
	Denied      Outcome = iota // for this person; another might pass
	Refused                    // whoever asks
	Unavailable                // the policy is too broken to tell
	Allowed
)

func (o Outcome) String() string {
	return [...]string{"denied", "refused", "unavailable", "allowed"}[o]
}

// A Decision is an Outcome and its cause.
type Decision struct {
	Outcome     Outcome
	Reason      string       // never quotes the request
	Application *Application // nil if none owns the request
	Rule        *Rule        // the row that allowed or denied, if one did

	grant   *grant    // the permit that satisfied Rule, if one did
	assumed *HookCall // the first hook whose answer was assumed; nil once withHooks is done
}

// Permit returns the permit that decided, or nil.
func (d Decision) Permit() *Permit {
	if d.grant == nil {
		return nil
	}
	return new(d.grant.row(d.Application.Name))
}

// A Trace records how a Decision came about.
type Trace struct {
	Site     string          `json:"site,omitempty"`
	Readings []*ReadingTrace `json:"readings,omitempty"`
}

// A ReadingTrace records the judging of one reading with one method.
type ReadingTrace struct {
	Path         string     `json:"path"`
	Method       string     `json:"method"`
	IgnoringCase bool       `json:"ignoring_case"`
	Outcome      string     `json:"outcome"`
	Reason       string     `json:"reason"`
	Rows         []RowTrace `json:"rows,omitempty"`

	// These let Audience take the reading as the evaluator did.
	segments []string
	caseMode caseMode
}

// A RowTrace records what became of one rule that was looked at.
type RowTrace struct {
	Rule   Rule   `json:"rule"`
	Result string `json:"result"`
}
