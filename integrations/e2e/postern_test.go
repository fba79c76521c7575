package e2e

import (
	"bufio"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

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
	var stderr strings.Builder
	cmd := d.command(args...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		d.t.Fatalf("postern %v: %v\n%s%s", args, err, output, &stderr)
	}
	return string(output)
}

func (d *deployment) apply(policy string) *deployment {
	d.t.Helper()
	d.run("policy", "apply", testbed.Write(d.t, d.t.TempDir(), "policy.yaml", policy))
	return d
}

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
	i := &instance{t: d.t, grpc: testbed.FreeAddress(d.t), Process: &testbed.Process{Command: []string{os.Args[0], "serve"}, Address: testbed.FreeAddress(d.t)}}
	i.Env = append(append([]string{"POSTERN_LISTEN=" + i.Address, "POSTERN_GRPC_LISTEN=" + i.grpc}, d.env...), settings...)
	i.Start(d.t)
	d.t.Cleanup(func() {
		// The log is at debug level, so every test also shows that it holds no credential.
		for _, forbidden := range []string{"DATA RACE", "panic", "-pw", "Basic ", "0123456789abcdef", "Negotiate Y", "postern="} {
			if at := strings.Index(i.Log(), forbidden); at >= 0 {
				d.t.Errorf("the log holds %q: %.3000s", forbidden, i.Log()[max(0, at-200):])
			}
		}
	})
	return i
}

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
	return i.get("/auth/nginx", append(headers, "X-Original-Method: GET", "X-Forwarded-Host: "+host, "X-Original-URI: "+target, "X-Real-IP: "+client)...)
}

func (i *instance) await(status int, user, host, target string) {
	i.t.Helper()
	testbed.Eventually(i.t, fmt.Sprintf("%q gets %d for %s", user, status, target), func() bool { return i.ask(user, host, target).status == status })
}

func as(user string) string {
	if user == "" {
		return ""
	}
	return basic(user, user+"-pw")
}

func basic(user, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

// withBody is given to exchange among the headers.
func withBody(body string) string {
	return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body)
}

type reply struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

// exchange sends a request byte for byte, which net/http would not. Empty headers are left out.
func exchange(t *testing.T, address string, secure *tls.Config, line string, headers ...string) reply {
	t.Helper()
	r, err := tryExchange(address, secure, line, headers...)
	if err != nil {
		t.Errorf("%s: %v", line, err)
	}
	r.t = t
	return r
}

func tryExchange(address string, secure *tls.Config, line string, headers ...string) (reply, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return reply{}, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	if secure != nil {
		conn = tls.Client(conn, secure)
	}
	request, end := line+" HTTP/1.1\r\n", "\r\n"
	for _, header := range headers {
		if strings.Contains(header, "\r\n\r\n") {
			end = header
		} else if header != "" {
			request += header + "\r\n"
		}
	}
	if _, err := io.WriteString(conn, request+end); err != nil {
		return reply{}, err
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: strings.Fields(line)[0]})
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.Close {
		response.Header.Set("Connection", "close")
	}
	return reply{status: response.StatusCode, header: response.Header, body: string(body)}, err
}

// is checks the status, and that the body holds some texts.
func (r reply) is(status int, texts ...string) reply {
	r.t.Helper()
	if r.status != status {
		r.t.Errorf("status %d, want %d; body: %.500s", r.status, status, r.body)
	}
	contains(r.t, r.body, texts...)
	return r
}

func (r reply) has(name, value string) reply {
	r.t.Helper()
	if got := strings.Join(r.header.Values(name), "|"); got != value {
		r.t.Errorf("%s is %q, want %q", name, got, value)
	}
	return r
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from: %.2000s", part, text[max(0, len(text)-2000):])
		}
	}
}
