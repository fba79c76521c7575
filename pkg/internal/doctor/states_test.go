package doctor

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
)

// An outcome is what becomes of the right password and of a token, and what doctor must say of that.
type outcome struct{ password, token, result, text string }

const (
	works      = "works"
	rejected   = "rejected"
	unreadable = "unreadable"
)

var fine = outcome{works, works, OK, "can sign in"}

func unusable(text string) outcome    { return outcome{rejected, rejected, Failed, text} }
func badPassword(text string) outcome { return outcome{rejected, works, Failed, text} }
func doubtful(text string) outcome    { return outcome{works, works, Warning, text} }

// A state is a person with some lines in their entry.
type state struct {
	user  string
	lines []string
	want  outcome
}

func entriesOf(states []state, ldifOf func(string, ...string) string) string {
	var ldif strings.Builder
	for _, s := range states {
		ldif.WriteString(ldifOf(s.user, s.lines...))
	}
	return ldif.String()
}

func ago(d time.Duration) string { return time.Now().Add(-d).UTC().Format("20060102150405Z") }

// A site is a real server, as one service account sees it.
type site struct {
	config directory.Config
	bed    *admintest.Bed
}

func newSite(t *testing.T, url, bindDN string) *site {
	config := directory.Config{
		URLs: []string{url}, BaseDN: testbed.BaseDN, BindDN: bindDN, BindPassword: testbed.ServicePassword, Timeout: time.Minute,
	}
	return &site{config: config, bed: admintest.New(t)}
}

// connect makes new connections, since a server may fix an account's rights when it binds.
func (s *site) connect(t *testing.T) (*directory.Directory, *examination) {
	d, err := directory.New(s.config)
	testbed.Must(t, err)
	t.Cleanup(d.Close)

	s.bed.Admin.Directory = d
	e := newExamination(s.bed)
	e.settings.LDAP = s.config
	return d, e
}

func describe(err error) string {
	switch {
	case err == nil:
		return works
	case identity.IsRejection(err):
		return rejected
	case errors.Is(err, directory.ErrUnreadable):
		return unreadable
	default:
		return err.Error()
	}
}

// expect compares doctor, CheckUsable and a real bind. The bind comes last, as it may change the entry.
func (s *site) expect(t *testing.T, user string, want outcome) *directory.Account {
	t.Helper()
	d, e := s.connect(t)

	e.person(t.Context(), user)
	wantFinding(t, &e.Report, "person", want.result, want.text)
	if strings.Contains(fmt.Sprint(e.Findings), "can sign in") != (want == fine) || e.Failed() != (want.result == Failed) {
		t.Errorf("doctor says of %s: %+v", user, e.Findings)
	}

	account, err := d.Find(t.Context(), user)
	testbed.Must(t, err)
	if err := d.CheckUsable(t.Context(), account); describe(err) != want.token {
		t.Errorf("a token of %s: %v, want: %s", user, err, want.token)
	}

	err = d.CheckPassword(t.Context(), account, user+"-pw")
	if describe(err) != want.password {
		t.Errorf("the password of %s: %v, want: %s", user, err, want.password)
	}
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok && rejection.IsWrong {
		t.Errorf("the right password of %s would be remembered as wrong", user)
	}
	return account
}

func (s *site) expectAll(t *testing.T, states []state) {
	for _, state := range states {
		t.Run(state.user, func(t *testing.T) { s.expect(t, state.user, state.want) })
	}
}

// guess tries some wrong passwords.
func (s *site) guess(t *testing.T, user string, count int) {
	t.Helper()
	d, _ := s.connect(t)
	account, err := d.Find(t.Context(), user)
	testbed.Must(t, err)

	for i := range count {
		if err := d.CheckPassword(t.Context(), account, fmt.Sprint("guess", i)); !identity.IsRejection(err) {
			t.Fatalf("a guess at %s: %v", user, err)
		}
	}
}

func (s *site) report(t *testing.T) *Report {
	_, e := s.connect(t)
	e.servers(t.Context())
	return &e.Report
}

// cure returns what follows some words in a finding about accounts.
func (s *site) cure(t *testing.T, result, words string) string {
	t.Helper()
	report := s.report(t)
	for _, f := range report.Findings {
		if _, cure, found := strings.Cut(f.Detail, words); found && f.Subject == "accounts" && f.Result == result {
			return cure
		}
	}

	t.Fatalf("no finding is %s, with %q: %+v", result, words, report.Findings)
	return ""
}

func (s *site) expectNoFinding(t *testing.T) {
	t.Helper()
	for _, f := range s.report(t).Findings {
		if f.Subject == "accounts" {
			t.Errorf("%+v", f)
		}
	}
}

func TestVerdicts(t *testing.T) {
	inGrace := func(p *directorytest.Person) {
		p.Expired = true
		p.GraceLogins = 1
	}

	for name, c := range map[string]struct {
		change       func(*directorytest.Person)
		result, text string
	}{
		"disabled":   {func(p *directorytest.Person) { p.Disabled = true }, Failed, "disabled"},
		"unreadable": {func(p *directorytest.Person) { p.Unreadable = true }, Failed, "get 503"},
		"expired":    {func(p *directorytest.Person) { p.Expired = true }, Failed, "cannot sign in with a password"},
		"in grace":   {inGrace, Warning, "may be refused"},
	} {
		t.Run(name, func(t *testing.T) {
			b := admintest.New(t)
			b.Directory.Change("bob", c.change)
			e := newExamination(b)

			e.person(t.Context(), "bob")
			wantFinding(t, &e.Report, "person", c.result, c.text)
			if strings.Contains(fmt.Sprint(e.Findings), "can sign in") || b.Directory.Binds.Load() > 0 {
				t.Errorf("%d binds, and %+v", b.Directory.Binds.Load(), e.Findings)
			}
		})
	}
}
