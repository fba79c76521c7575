// Package demo runs Postern with all that it needs in one process: a directory,
// a database, a policy, three small sites, and, in place of a proxy, the Go client's Guard.
package demo

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"text/template"
	"time"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/server"
	"github.com/postern/postern/pkg/internal/store"
)

var (
	//go:embed policy.yaml
	samplePolicy []byte
	//go:embed postern.yaml.tmpl
	configTemplate string
	//go:embed welcome.txt
	welcomeTemplate string
)

// A layout is where the demo's parts are; the templates read it.
type layout struct {
	Listen, Directory, Sites, Folder string
	People                           []person
}

// Run serves the demo until ctx ends, and leaves nothing behind.
func Run(ctx context.Context, listen string, out io.Writer, log *slog.Logger) error {
	if !isLoopback(listen) {
		return fmt.Errorf("the demo's passwords are public, so it listens on loopback only; "+
			"give --listen an address like 127.0.0.1:9180, not %q", listen)
	}

	folder, err := os.MkdirTemp("", "postern-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)

	directory, stopDirectory, err := serveDirectory(ctx)
	if err != nil {
		return err
	}
	defer stopDirectory()

	front, err := listenForSites(ctx, listen)
	if err != nil {
		return err
	}
	defer front.Close()

	l := layout{Listen: listen, Directory: directory, Sites: "http://" + front.Addr().String(), Folder: folder, People: people}
	settings, calendarToken, err := l.prepare(ctx)
	if err != nil {
		return err
	}

	postern, err := server.Listen(ctx, settings, log)
	if err != nil {
		return err
	}
	l.Listen = postern.Addr()

	sites := &http.Server{Handler: newSites("http://"+l.Listen, calendarToken), ReadHeaderTimeout: 10 * time.Second}
	defer sites.Close()
	go sites.Serve(front) //nolint:errcheck // it ends with Close

	// The demo runs even if its welcome cannot be shown: only Serve closes what Listen opened.
	welcomeErr := l.render(out, welcomeTemplate)
	serveErr := postern.Serve(ctx)
	return errors.Join(welcomeErr, serveErr)
}

func isLoopback(address string) bool {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return false
	}
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// listenForSites opens the sites' port. It prefers one that stays the same from run to run.
func listenForSites(ctx context.Context, taken string) (net.Listener, error) {
	const usual = "9188"
	if _, port, _ := net.SplitHostPort(taken); port != usual && port != "0" {
		if listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:"+usual); err == nil {
			return listener, nil
		}
	}
	return new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
}

// prepare writes real config and policy files, so that other commands can be tried on them, and
// makes the database.
func (l layout) prepare(ctx context.Context) (settings *config.Config, calendarToken string, err error) {
	var text bytes.Buffer
	if err := l.render(&text, configTemplate); err != nil {
		return nil, "", err
	}

	configPath := filepath.Join(l.Folder, "postern.yaml")
	if err := os.WriteFile(configPath, text.Bytes(), 0o600); err != nil {
		return nil, "", err
	}

	policyPath := filepath.Join(l.Folder, "policy.yaml")
	if err := os.WriteFile(policyPath, samplePolicy, 0o600); err != nil {
		return nil, "", err
	}

	settings, err = config.Load(configPath, nil)
	if err != nil {
		return nil, "", err
	}

	calendarToken, err = populate(ctx, settings, policyPath)
	return settings, calendarToken, err
}

// populate applies the policy file, and makes the calendar's own token.
func populate(ctx context.Context, settings *config.Config, policyPath string) (calendarToken string, err error) {
	file, err := policyfile.Load(policyPath)
	if err != nil {
		return "", err
	}

	stored, err := store.Open(settings.Database)
	if err != nil {
		return "", err
	}
	defer stored.Close()

	db := control.Database{Store: stored, Empty: settings.EmptyPolicy()}
	actor := control.Operator("demo")

	policies := &admin.Service{DB: db}
	if _, err := policies.Apply(ctx, actor, file, admin.ApplyOptions{}); err != nil {
		return "", err
	}

	tokens := &credentials.Service{DB: db}
	request := credentials.TokenRequest{Applications: []string{"calendar"}, Label: "the demo's calendar"}
	token, err := tokens.CreateToken(ctx, actor, request)
	if err != nil {
		return "", err
	}
	return token.Secret, nil
}

func (l layout) render(w io.Writer, text string) error {
	return template.Must(template.New("").Parse(text)).Execute(w, l)
}
