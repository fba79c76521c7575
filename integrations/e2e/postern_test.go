package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/cli"
)

// Environment variables for the command.
const (
	asPostern      = "E2E_AS_POSTERN=1"
	withSignInPage = "POSTERN_PUBLIC_URL=https://" + authHost
)

// TestMain lets the test binary stand in for the command, so that the race detector watches it too.
func TestMain(m *testing.M) {
	if os.Getenv("E2E_AS_POSTERN") != "" {
		os.Exit(cli.Main())
	}
	os.Exit(m.Run())
}

// A deployment is what the instances of one Postern share.
type deployment struct {
	t      *testing.T
	slapd  *testbed.Slapd
	db     *testbed.Database
	config string
	env    []string
}

// newDeployment is deploy with a directory and an SQLite database of its own.
func newDeployment(t *testing.T, settings ...string) *deployment {
	t.Helper()
	return deploy(t, testbed.StartSlapd(t, ""), testbed.SQLite(t), settings...)
}

// deploy writes a config for the shared cases. Settings are further POSTERN_ variables.
func deploy(t *testing.T, slapd *testbed.Slapd, db *testbed.Database, settings ...string) *deployment {
	t.Helper()
	config := testbed.Write(t, testbed.Folder(t), "postern.yaml", fmt.Sprintf(`
database: %s
superadmins: ["group:admins"]
secret: 0123456789abcdef0123456789abcdef
log: {level: debug}
ldap:
  urls: %s
  base_dn: %s
  bind_dn: %s
  bind_password: %s
  attributes: [employeeNumber]
`, db.URL, slapd.URL, testbed.BaseDN, testbed.ServiceDN, testbed.ServicePassword))

	d := deployWithEnv(t, append([]string{"POSTERN_CONFIG=" + config}, settings...)...)
	d.slapd = slapd
	d.db = db
	d.config = config
	return d
}

// deployWithEnv makes a deployment that has no settings but these variables.
func deployWithEnv(t *testing.T, settings ...string) *deployment {
	// The race detector would otherwise sleep for a second at the end of every command.
	return &deployment{t: t, env: append([]string{asPostern, "GORACE=atexit_sleep_ms=0"}, settings...)}
}

// in returns the same deployment for a subtest, which then owns what it starts and hears of what fails.
func (d *deployment) in(t *testing.T) *deployment {
	own := *d
	own.t = t
	return &own
}

func (d *deployment) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(d.t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), d.env...)
	return cmd
}

// run runs a command that must succeed, and returns its standard output.
func (d *deployment) run(args ...string) string {
	d.t.Helper()
	result := d.attempt(args...)
	if result.err != nil {
		d.t.Fatalf("postern %v: %v\n%s%s", args, result.err, result.stdout, result.stderr)
	}
	return result.stdout
}

// A commandResult is what a finished command printed, and whether it failed.
type commandResult struct {
	stdout, stderr string
	err            error
}

// attempt runs a command that may fail.
func (d *deployment) attempt(args ...string) commandResult {
	var stdout, stderr strings.Builder

	cmd := d.command(args...)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	err := cmd.Run()

	return commandResult{stdout: stdout.String(), stderr: stderr.String(), err: err}
}

// background starts a command, and does not wait for it.
func (d *deployment) background(args ...string) *testbed.Process {
	d.t.Helper()
	process := &testbed.Process{Command: append([]string{os.Args[0]}, args...), Env: d.env}
	return process.Start(d.t)
}

// token creates a token, and returns its secret.
func (d *deployment) token(args ...string) string {
	d.t.Helper()
	return strings.TrimSpace(d.run(append([]string{"token", "create"}, args...)...))
}

func (d *deployment) apply(policy string) *deployment {
	d.t.Helper()
	d.run("policy", "apply", testbed.Write(d.t, d.t.TempDir(), "policy.yaml", policy))
	return d
}

// An instance is a running postern serve.
type instance struct {
	*testbed.Process
	t    *testing.T
	grpc string
}

// in returns the same instance, reporting to a subtest.
func (i *instance) in(t *testing.T) *instance {
	own := *i
	own.t = t
	return &own
}

// launch starts an instance, which may have no policy yet.
func (d *deployment) launch(settings ...string) *instance {
	d.t.Helper()
	address := testbed.FreeAddress(d.t)
	grpc := testbed.FreeAddress(d.t)
	process := &testbed.Process{
		Command: []string{os.Args[0], "serve"},
		Env:     slices.Concat([]string{"POSTERN_LISTEN=" + address, "POSTERN_GRPC_LISTEN=" + grpc}, d.env, settings),
		Address: address,
	}

	i := &instance{Process: process.Start(d.t), t: d.t, grpc: grpc}
	d.t.Cleanup(i.verifyLog)
	return i
}

// verifyLog looks for races, panics and credentials. The log is at debug level, so every test also
// shows that no credential is logged.
func (i *instance) verifyLog() {
	log := i.Log()
	for _, forbidden := range []string{"DATA RACE", "panic", "-pw", "Basic ", "0123456789abcdef", "Negotiate Y", "postern="} {
		if at := strings.Index(log, forbidden); at >= 0 {
			i.t.Errorf("the log holds %q: %.3000s", forbidden, log[max(0, at-200):])
		}
	}
}

// serve starts an instance, and waits until it is ready.
func (d *deployment) serve(settings ...string) *instance {
	d.t.Helper()
	return d.launch(settings...).ready()
}

func (i *instance) ready() *instance {
	i.t.Helper()
	testbed.Eventually(i.t, "Postern is ready", func() bool { return i.get("/readyz").status == http.StatusOK })
	return i
}

func (i *instance) get(path string, headers ...string) reply {
	i.t.Helper()
	return exchange(i.t, i.Address, nil, "GET "+path, append(headers, "Host: postern")...)
}

// ask asks as nginx does, about a GET from 192.0.2.7. An empty user is anonymous.
func (i *instance) ask(user, host, target string, headers ...string) reply {
	i.t.Helper()
	return i.askFrom("192.0.2.7", host, target, append(headers, as(user))...)
}

func (i *instance) askFrom(client, host, target string, headers ...string) reply {
	i.t.Helper()
	return i.get("/auth/nginx", append(headers,
		"X-Original-Method: GET", "X-Forwarded-Host: "+host, "X-Original-URI: "+target, "X-Real-IP: "+client)...)
}

// await asks until the answer has a status.
func (i *instance) await(status int, user, host, target string) {
	i.t.Helper()
	testbed.Eventually(i.t, fmt.Sprintf("%q gets %d for %s", user, status, target), func() bool {
		return i.ask(user, host, target).status == status
	})
}
