// Package demo runs Postern with all that it needs in one process: a directory,
// a database, a policy, three small sites, and a proxy in front of them.
package demo

import (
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

// A stage is where the demo's parts are; the templates read it.
type stage struct {
	Listen, Directory, Sites, Folder string
	People                           []person
}

// Run serves the demo until ctx ends, and leaves nothing behind.
func Run(ctx context.Context, listen string, out io.Writer, log *slog.Logger) error {
	if host, _, err := net.SplitHostPort(listen); err != nil || host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("the demo's passwords are public, so it listens on loopback only; give --listen an address like 127.0.0.1:9180, not %q", listen)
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

	s := stage{Listen: listen, Directory: directory, Sites: "http://" + front.Addr().String(), Folder: folder, People: people}
	settings, err := s.prepare(ctx)
	if err != nil {
		return err
	}
	postern, err := server.Listen(settings, log)
	if err != nil {
		return err
	}
	s.Listen = postern.Addr()
	sites := &http.Server{Handler: proxy("http://"+s.Listen, newSites()), ReadHeaderTimeout: 10 * time.Second}
	defer sites.Close()
	go sites.Serve(front) //nolint:errcheck // it ends with Close
	return errors.Join(s.render(out, welcomeTemplate), postern.Serve(ctx))
}

// listenForSites prefers a port that stays the same from run to run.
func listenForSites(ctx context.Context, taken string) (net.Listener, error) {
	const usual = "9188"
	if _, port, _ := net.SplitHostPort(taken); port != usual && port != "0" {
		if listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:"+usual); err == nil {
			return listener, nil
		}
	}
	return new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
}

// prepare writes real config and policy files, so that other commands can be tried on them.
func (s stage) prepare(ctx context.Context) (*config.Config, error) {
	configFile, err := os.Create(filepath.Join(s.Folder, "postern.yaml"))
	if err != nil {
		return nil, err
	}
	policyPath := filepath.Join(s.Folder, "policy.yaml")
	if err := errors.Join(s.render(configFile, configTemplate), configFile.Close(), os.WriteFile(policyPath, samplePolicy, 0o600)); err != nil {
		return nil, err
	}
	settings, err := config.Load(configFile.Name(), nil)
	if err != nil {
		return nil, err
	}
	file, err := policyfile.Load(policyPath)
	if err != nil {
		return nil, err
	}
	db, err := store.Open(settings.Database)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	_, err = (&admin.Service{Store: db, Empty: settings.EmptyPolicy()}).Apply(ctx, "demo", file, false)
	return settings, err
}

func (s stage) render(w io.Writer, text string) error {
	return template.Must(template.New("").Parse(text)).Execute(w, s)
}
