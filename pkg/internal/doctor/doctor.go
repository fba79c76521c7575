// Package doctor checks each thing that Postern depends on, and says what to do about a failure.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Report is the findings in order, and the person who was asked about.
type Report struct {
	Findings    []Finding         `json:"findings"`
	Person      *identity.Profile `json:"person,omitempty"`
	LocalGroups []string          `json:"local_groups,omitempty"`
	// UnknownUsers has them all, and the findings only the first.
	UnknownUsers []admin.UnknownUser `json:"unknown_users,omitempty"`
}

// A Finding is the result of one check.
type Finding struct {
	Subject string `json:"subject"`
	Result  string `json:"result"`
	Detail  string `json:"detail"`
}

// The results of a Finding.
const (
	OK      = "ok"
	Warning = "warning"
	Failed  = "failed"
)

// Failed reports whether anything needs mending.
func (r *Report) Failed() bool {
	return slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Result == Failed })
}

// An Origin is where the settings came from.
type Origin struct {
	config.Source
	// FirstApply is the command that makes this database, as the user must type it.
	FirstApply string
}

type examination struct {
	Report
	settings *config.Config
	origin   Origin
	service  *admin.Service
	policy   *policy.Policy
}

// find adds a finding.
func (e *examination) find(subject, result, format string, args ...any) {
	e.Findings = append(e.Findings, Finding{Subject: subject, Result: result, Detail: fmt.Sprintf(format, args...)})
}

// Examine runs every check; user may be empty. It changes nothing, and tries no one's password.
func Examine(ctx context.Context, settings *config.Config, origin Origin, service *admin.Service, user string) *Report {
	e := &examination{settings: settings, origin: origin, service: service, policy: service.DB.Empty}

	e.configFile()
	e.database(ctx)
	e.publicURL()
	e.redis(ctx)
	e.kerberos()

	if e.servers(ctx) {
		e.groups(ctx)
		e.denials(ctx)
		e.leavers(ctx)
		if user != "" {
			e.person(ctx, user)
		}
		e.ids(ctx)
	}
	return &e.Report
}

func (e *examination) configFile() {
	if warning := e.origin.Warning(); warning != "" {
		e.find("config", Warning, "%s: %s", e.origin.DescribeFile(), warning)
		return
	}

	e.find("config", OK, "%s", e.origin.DescribeFile())
}

func (e *examination) database(ctx context.Context) {
	name := e.origin.DescribeDatabase(e.service.DB.Store.Name())

	schema, err := e.service.DB.Store.Schema(ctx)
	if schema == store.Current {
		err = e.loadPolicy(ctx)
	}

	switch {
	case err != nil:
		e.find("database", Failed, "%s: %v; check the database setting, and that the server is up", name, err)
	case schema == store.Outdated:
		e.find("database", Warning, "%s %s; restart the server with this version, which migrates it", name, schema)
	case schema.IsNew():
		e.noPolicy(name, string(schema))
	case len(e.policy.Applications()) == 0:
		e.noPolicy(name, "has no applications")
	default:
		e.find("database", OK, "the policy loads from %s", name)
	}

	e.defects()
}

func (e *examination) noPolicy(name, cause string) {
	e.find("database", Warning, "it holds no policy yet, so every request is refused: %s %s. "+
		"If you meant another, %s. In a new installation, run: %s", name, cause, e.origin.Cure(), e.origin.FirstApply)
}

func (e *examination) loadPolicy(ctx context.Context) error {
	loaded, err := e.service.DB.Load(ctx)
	if err != nil {
		return err
	}

	e.policy = loaded

	return nil
}

func (e *examination) defects() {
	const most = 20

	defects := e.policy.Defects()
	for _, defect := range defects[:min(len(defects), most)] {
		result := Warning
		if defect.Closes {
			result = Failed
		}

		e.find("policy", result, "%s", defect)
	}
}

func (e *examination) publicURL() {
	if warning := e.settings.SharedHostWarning(e.policy); warning != "" {
		e.find("public_url", Warning, "%s", warning)
	}
}

func (e *examination) redis(ctx context.Context) {
	if e.settings.Redis == "" {
		e.find("redis", OK, "not set: sign-ins are kept in memory, which suits one instance")
		return
	}

	err := tryRedis(ctx, e.settings.Redis)
	switch {
	case errors.Is(err, kv.ErrRefused):
		e.find("redis", Failed, "%v", err)
	case err != nil:
		e.find("redis", Failed,
			"%v; check the redis setting, and that the server is up, is version 6.2 or later, and permits scripts", err)
	default:
		e.find("redis", OK, "it can be read and written")
	}
}

// tryRedis uses each command that a server needs of Redis.
func tryRedis(ctx context.Context, url string) error {
	redis, err := kv.OpenRedis(url)
	if err != nil {
		return err
	}
	defer redis.Close()

	return redis.Ping(ctx)
}

func (e *examination) kerberos() {
	acceptor, err := kerberos.New(e.settings.Kerberos)
	if err != nil {
		e.find("kerberos", Failed, "%v", err)
		return
	}

	if acceptor == nil {
		return
	}

	e.find("kerberos", OK, "keys for %s; people of %s are accepted",
		strings.Join(acceptor.Services, ", "), strings.Join(acceptor.Realms, ", "))
	if weak := acceptor.WithoutAES(); len(weak) > 0 {
		e.find("kerberos", Warning, "the keytab has no AES key for %s, and RC4 is weak and is being switched off; "+
			"set msDS-SupportedEncryptionTypes to 24 on the service's account, export the keytab again, and restart",
			strings.Join(weak, ", "))
	}
}
