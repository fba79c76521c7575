package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/spelling"
	"github.com/postern/postern/pkg/internal/textfile"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

const (
	variablePrefix = "POSTERN_"
	fileVariable   = variablePrefix + "CONFIG"
	fileSuffix     = "_file"
)

// localPath is tried first when no file is named.
const localPath = "postern.yaml"

// systemPath is tried next. It is a variable so that tests can move it.
var systemPath = "/etc/postern/postern.yaml"

// A given is what a file or a variable says for one key.
type given struct {
	items    []string
	folder   string
	origin   string // as in "postern.yaml:3: listen"
	indirect bool   // the item names a file that holds the value
}

type loader struct {
	settings []setting
	given    map[string]given
	faults   []error
}

// Load reads the file at path (if empty: POSTERN_CONFIG or the usual places)
// and then the environment, which wins. Its error names every fault's place.
func Load(path string, environ []string) (*Config, error) {
	c := Default()
	l := &loader{settings: c.settings(), given: map[string]given{}}
	variables := variablesIn(environ)

	path = locate(cmp.Or(path, variables[fileVariable]))
	if path != "" {
		c.File = absolute(path)

		// Every command must find the same database, wherever it is run from.
		l.given["database"] = given{items: []string{c.Database}, folder: filepath.Dir(path)}
		l.faults = append(l.faults, l.readFile(c, path))
	}
	l.readVariables(variables)
	for _, s := range l.settings {
		if g, ok := l.given[s.key]; ok {
			l.check(s.key, s.apply(g))
		}
	}
	if errors.Join(l.faults...) == nil {
		c.checkTogether(l)
	}
	if err := errors.Join(l.faults...); err != nil {
		return nil, err
	}
	return c, nil
}

// variablesIn returns Postern's variables that are not empty.
func variablesIn(environ []string) map[string]string {
	variables := map[string]string{}
	for _, pair := range environ {
		name, text, _ := strings.Cut(pair, "=")
		if strings.HasPrefix(name, variablePrefix) && text != "" {
			variables[name] = text
		}
	}

	return variables
}

// locate returns the named file, or else the first of the usual ones, or else "".
func locate(named string) string {
	switch {
	case named != "":
		return named
	case mayExist(localPath):
		return localPath
	case mayExist(systemPath):
		return systemPath
	default:
		return ""
	}
}

// mayExist is also true for a file in a folder that cannot be read: passing over it would choose another database.
func mayExist(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, os.ErrNotExist)
}

func (l *loader) check(key string, err error) {
	if err != nil {
		l.faults = append(l.faults, fmt.Errorf("%s: %w", l.given[key].origin, err))
	}
}

func (l *loader) readFile(c *Config, path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("cannot read the config file: %w", err)
	}
	root, err := yamlfile.Parse(path, data)
	if err != nil {
		return err
	}
	for key, hooks := range root.Entries() { // each hook that the file declares has keys of its own
		if key.Text() == "hooks" {
			for name := range hooks.Entries() {
				name.Report(validateHookName(name.Text()))
				l.settings = append(l.settings, c.declareHook(name.Text())...)
				l.given["hooks."+name.Text()] = given{origin: fmt.Sprintf("%s:%d: hooks.%s", path, name.Line(), name.Text())}
			}
		}
	}
	sections := sections{"": {}}
	sections.at("hooks")
	for _, s := range l.settings {
		section, name := cutLast(s.key)
		sections.at(section)[name] = l.field(s, path, "")
		if s.secret {
			sections.at(section)[name+fileSuffix] = l.field(s, path, fileSuffix)
		}
	}
	root.Read(sections[""])
	return root.Err()
}

// sections holds the fields of each mapping in the file, by its dotted key.
type sections map[string]yamlfile.Fields

func (s sections) at(key string) yamlfile.Fields {
	if s[key] == nil {
		parent, name := cutLast(key)
		s[key] = yamlfile.Fields{}
		s.at(parent)[name] = func(n yamlfile.Node) { n.Read(s[key]) }
	}
	return s[key]
}

func cutLast(key string) (section, name string) {
	dot := strings.LastIndexByte(key, '.')
	return key[:max(dot, 0)], key[dot+1:]
}

func (l *loader) field(s setting, path, suffix string) func(yamlfile.Node) {
	return func(n yamlfile.Node) {
		g := given{folder: filepath.Dir(path), origin: fmt.Sprintf("%s:%d: %s%s", path, n.Line(), s.key, suffix), indirect: suffix != ""}
		if l.given[s.key].origin != "" {
			n.Errorf("both %s and %[1]s_file are given; keep one", s.key)
		}
		faults := n.Faults()
		if s.setList != nil {
			g.items = n.Texts()
		} else {
			g.items = []string{n.Text()}
		}
		if n.Faults() == faults {
			l.given[s.key] = g
		}
	}
}

func (l *loader) readVariables(variables map[string]string) {
	known := []string{fileVariable}
	for _, s := range l.settings {
		name := variablePrefix + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(s.key))
		known = append(known, name)
		text, direct := variables[name]
		if direct {
			l.given[s.key] = given{items: s.split(text), origin: name}
		}
		if !s.secret {
			continue
		}
		name += strings.ToUpper(fileSuffix)
		known = append(known, name)
		if path, ok := variables[name]; ok && direct {
			l.check(s.key, fmt.Errorf("%s is set too; keep one", name))
		} else if ok {
			l.given[s.key] = given{items: []string{path}, origin: name, indirect: true}
		}
	}
	// Only a near miss is an error: Kubernetes sets POSTERN_PORT and more for a service of that name.
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		if nearest, edits := spelling.Nearest(name, known); name != nearest && edits <= 2 {
			l.faults = append(l.faults, fmt.Errorf("unknown variable %s; did you mean %s?", name, nearest))
		}
	}
}

// split cuts a variable into the items of a list.
func (s setting) split(text string) []string {
	if s.setList == nil {
		return []string{text}
	}
	if s.itemStart == nil {
		return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
	}
	var items []string
	start := 0
	for _, at := range append(s.itemStart.FindAllStringIndex(text, -1), []int{len(text)}) {
		if item := strings.Trim(text[start:at[0]], ", \t\n"); item != "" {
			items = append(items, item)
		}
		start = at[0]
	}
	return items
}

func (s setting) apply(g given) error {
	if s.setList != nil {
		return s.setList(g.items)
	}
	v := value{g.items[0], g.folder}
	if g.indirect {
		path := v.resolve(v.text)
		data, err := os.ReadFile(path)
		if err == nil {
			data, err = textfile.Decode(path, data)
		}
		if err != nil {
			return err
		}
		if v.text = strings.TrimRight(string(data), "\n"); v.text == "" {
			return fmt.Errorf("%s is empty; put the value in it", path)
		}
	}
	return s.set(v)
}

// checkTogether finds the faults that no setting has alone.
func (c *Config) checkTogether(l *loader) {
	demand := func(key string, applies, met bool, message string) {
		if applies && !met {
			l.check(key, errors.New(message))
		}
	}
	demand("redis", c.Redis != "", c.Secret != "",
		"secret must be set too, to seal what Redis holds; make one with: openssl rand -hex 32")
	for name, h := range c.Hooks {
		demand("hooks."+name, true, h.URL != "" && h.Secret != "", "a hook needs a url, and a secret to sign its calls with")
	}
	demand("kerberos.realms", len(c.Kerberos.Realms) > 0, c.Kerberos.Keytab != "", "kerberos.keytab must be set too")
	demand("ldap.urls", len(c.LDAP.URLs) > 0, c.LDAP.BaseDN != "",
		"ldap.base_dn must be set too; write it like dc=example,dc=org")
	demand("ldap.bind_dn", c.LDAP.BindDN != "", c.LDAP.BindPassword != "",
		"ldap.bind_password must be set too; leave both out for anonymous searches")
	demand("ldap.bind_password", c.LDAP.BindPassword != "", c.LDAP.BindDN != "",
		"ldap.bind_dn must be set too; leave both out for anonymous searches")
	demand("ldap.urls", c.plaintextURL() != "", c.allowPlaintext,
		c.plaintextURL()+" would carry passwords unencrypted; use ldaps://, or set ldap.start_tls or ldap.allow_plaintext")
}
