package config

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/textfile"
)

// fileSuffix makes the key that names a file with a secret in it: secret_file for secret.
const fileSuffix = "_file"

// An input is what the config file or a variable says for one key.
type input struct {
	items  []string // exactly one, unless the setting is a list
	folder string   // where a relative path starts from
	origin string   // for messages, as in "postern.yaml:3: listen"; empty for a default
	inFile bool     // the item names a file that holds the value
}

// A loader gathers the inputs for a Config, and then applies them. It goes on after a fault,
// so that one run reports them all.
type loader struct {
	config   *Config
	settings []setting
	inputs   map[string]input // by key
	faults   []error
}

func newLoader() *loader {
	config := Default()
	return &loader{config: config, settings: config.settings(), inputs: map[string]input{}}
}

// Load reads the file at path (if empty: POSTERN_CONFIG or the usual places)
// and then the environment, which wins. Its error names every fault's place.
func Load(path string, environ []string) (*Config, error) {
	l := newLoader()
	variables := variablesIn(environ)

	path = locate(cmp.Or(path, variables[fileVariable]))
	if path != "" {
		l.config.File = absolute(path)

		// Every command must find the same database, wherever it is run from.
		l.inputs["database"] = input{items: []string{l.config.Database}, folder: filepath.Dir(path)}

		if err := l.readFile(path); err != nil {
			l.faults = append(l.faults, err)
		}
	}
	l.readVariables(variables)

	l.applyInputs()
	if len(l.faults) == 0 {
		l.validateCombinations()
	}

	if len(l.faults) > 0 {
		return nil, errors.Join(l.faults...)
	}
	return l.config, nil
}

// report notes a fault, with the place where its key was given.
func (l *loader) report(key string, fault error) {
	l.faults = append(l.faults, fmt.Errorf("%s: %w", l.inputs[key].origin, fault))
}

// applyInputs puts the inputs in the Config, in the order of the settings.
func (l *loader) applyInputs() {
	l.config.given = map[string][sha256.Size]byte{}

	for _, s := range l.settings {
		in, given := l.inputs[s.key]
		if !given {
			continue
		}

		if err := l.apply(s, in); err != nil {
			l.report(s.key, err)
		}
	}
}

func (l *loader) apply(s setting, in input) error {
	items := in.items
	if in.inFile {
		secret, err := readSecret(value{folder: in.folder}.resolve(items[0]))
		if err != nil {
			return err
		}
		items = []string{secret}
	}
	l.config.given[s.key] = sha256.Sum256(fmt.Appendf(nil, "%q", items))

	if s.setList != nil {
		return s.setList(items)
	}
	return s.set(value{text: items[0], folder: in.folder})
}

// readSecret returns the text of a file, without the line breaks at its end.
func readSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}

	decoded, err := textfile.Decode(path, data)
	if err != nil {
		return "", err
	}

	secret := strings.TrimRight(string(decoded), "\n")
	if secret == "" {
		return "", fmt.Errorf("%s is empty; put the value in it", path)
	}
	return secret, nil
}

// validateCombinations finds the faults that no setting has alone.
func (l *loader) validateCombinations() {
	c := l.config

	if c.Redis != "" && c.Secret == "" {
		l.report("redis", errors.New("secret must be set too, to seal what Redis holds; make one with: openssl rand -hex 32"))
	}
	for _, name := range slices.Sorted(maps.Keys(c.Hooks)) {
		if h := c.Hooks[name]; h.URL == "" || h.Secret == "" {
			l.report("hooks."+name, errors.New("a hook needs a url, and a secret to sign its calls with"))
		}
	}
	if len(c.Kerberos.Realms) > 0 && c.Kerberos.Keytab == "" {
		l.report("kerberos.realms", errors.New("kerberos.keytab must be set too"))
	}

	l.validateLDAP()
}
