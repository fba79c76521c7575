// Package audit keeps the trail of decisions and sign-ins in SQL.
//
// Recording an event only touches memory. Once a second the events go to the
// database; if it cannot keep up they are dropped and counted, and a gap is
// recorded in their place. Decisions never wait.
package audit

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// The kinds of record.
const (
	Request = "request" // from a proxy
	Check   = "check"   // from the API
	SignIn  = "signin"
	Gap     = "gap"
)

// The outcomes of a record.
const (
	Allowed     = "allowed"
	Denied      = "denied"
	Challenged  = "challenged" // asked to sign in
	Unavailable = "unavailable"
	Lost        = "lost" // of a gap
)

// An Event is something that was decided. Its text may be as the client sent it.
type Event struct {
	Kind, Outcome    string
	User             string
	Client           netip.Addr
	Method, Host     string
	Path             string
	Privilege, Scope string
	Decision         policy.Decision
}

// OutcomeOf names a decision's outcome.
func OutcomeOf(decision policy.Decision) string {
	switch decision.Outcome {
	case policy.Allowed:
		return Allowed
	case policy.Unavailable:
		return Unavailable
	default:
		return Denied
	}
}

var pathParameter = regexp.MustCompile(`(;[^/;=]*=)[^/;]+`)

// SafePath drops what may be a credential: the query, and values as in ";jsessionid=".
func SafePath(target string) string {
	path, _, _ := strings.Cut(urlpath.WithoutQuery(target), "#")
	if !strings.HasPrefix(path, "/") { // perhaps a whole URL, with a password in it
		return ""
	}
	return tidy(pathParameter.ReplaceAllString(path, "$1…"))
}

// SafeURL is SafePath for what may be a whole URL. Of that it keeps the host, too.
func SafeURL(url string) string {
	_, authority, target, absolute := urlpath.SplitURL(url)
	if !absolute {
		return SafePath(url)
	}
	host, _ := urlpath.Host(authority)
	return host + SafePath(target)
}

// tidy makes text short, printable and fit for any database. It never shares memory with its argument.
func tidy(text string) string {
	const most = 1000
	var out strings.Builder
	for text != "" && out.Len() < most {
		r, size := utf8.DecodeRuneInString(text)
		if unicode.IsControl(r) || r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&out, "%%%02X", text[:size])
		} else {
			out.WriteRune(r)
		}
		text = text[size:]
	}
	return out.String()
}

func (e *Event) record(at time.Time) store.AuditRecord {
	r := store.AuditRecord{
		At: at, Count: 1, Kind: e.Kind, Outcome: e.Outcome, User: e.User, Method: e.Method, Path: SafePath(e.Path),
		Privilege: e.Privilege, Scope: e.Scope, Reason: e.Decision.Reason,
	}
	r.Host, _ = urlpath.Host(e.Host)
	if e.Client.IsValid() {
		r.Client = e.Client.String()
	}
	if e.Decision.Application != nil {
		r.Application = e.Decision.Application.Name
	}
	if e.Decision.Rule != nil {
		r.Rule = e.Decision.Rule.String()
	}
	if permit := e.Decision.Permit(); permit != nil {
		r.Permit = permit.String()
	}
	for _, text := range r.Texts() {
		*text = tidy(*text)
	}
	return r
}

// references have no letters that look like digits, and sort by time, which keeps their index cheap.
var references = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ").WithPadding(base32.NoPadding)

func reference(at time.Time, unique []byte) string {
	minute := binary.BigEndian.AppendUint32(nil, uint32(at.Unix()/60)<<2) //nolint:gosec // 30 bits last until the year 4011
	return references.EncodeToString(minute)[:6] + "-" + references.EncodeToString(unique)
}

func randomReference(at time.Time) string {
	var unique [7]byte
	_, _ = rand.Read(unique[:]) // it never fails
	return reference(at, unique[:])
}

// sharedReference is the same for like records in one minute, on every instance.
func sharedReference(r *store.AuditRecord) string {
	hash := sha256.New()
	for _, text := range r.Texts() {
		hash.Write([]byte(*text + "\x00"))
	}
	return reference(r.At, hash.Sum(nil)[:10])
}

// Attrs describes the event for a log, in the words of its record.
func (e *Event) Attrs(reference string) (attrs []slog.Attr) {
	r := e.record(time.Time{})
	r.Reference = reference
	names := []string{"reference", "kind", "outcome", "user", "application", "client", "method", "host", "path", "privilege", "scope", "reason", "rule", "permit"}
	for i, text := range r.Texts() {
		if *text != "" {
			attrs = append(attrs, slog.String(names[i], *text))
		}
	}
	return attrs
}

// TraceAttr is a trace for a log. It takes credentials out of the trace's own paths.
func TraceAttr(trace *policy.Trace) slog.Attr {
	for _, reading := range trace.Readings {
		reading.Path = SafePath(strings.NewReplacer("?", "%3F", "#", "%23").Replace(reading.Path))
	}
	return slog.Any("trace", trace)
}
