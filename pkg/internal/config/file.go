package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/postern/postern/pkg/internal/yamlfile"
)

// readFile gathers the inputs in the config file.
func (l *loader) readFile(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fmt.Errorf("cannot read the config file: %w", err)
	}

	root, err := yamlfile.Parse(path, data)
	if err != nil {
		return explainPastedURL(err, data)
	}

	// Each hook has keys of its own, which must be known before the file is read.
	for key, hooks := range root.Entries() {
		if key.Text() == "hooks" {
			l.declareHooks(path, hooks)
		}
	}

	root.Read(l.rootFields(path))
	return root.Err()
}

// declareHooks adds the settings of each hook that the file names.
func (l *loader) declareHooks(path string, hooks yamlfile.Node) {
	for name := range hooks.Entries() {
		name.Report(validateHookName(name.Text()))
		l.settings = append(l.settings, l.config.declareHook(name.Text())...)

		// No setting has this key. It gives a place to the faults of the hook as a whole.
		key := "hooks." + name.Text()
		l.inputs[key] = input{origin: originInFile(path, name, key)}
	}
}

// rootFields returns the keys that the file may have, nested as the dots in the settings' keys say.
func (l *loader) rootFields(path string) yamlfile.Fields {
	all := sections{"": {}}
	all.ensure("hooks") // a known key even if there is no hook

	for _, s := range l.settings {
		section, name := splitKey(s.key)
		fields := all.ensure(section)

		fields[name] = l.field(s, path, s.key)
		if s.secret {
			fields[name+fileSuffix] = l.field(s, path, s.key+fileSuffix)
		}
	}
	return all[""]
}

// field returns the function that reads a setting's input. The key is the setting's own, or its _file form.
func (l *loader) field(s setting, path, key string) func(yamlfile.Node) {
	return func(n yamlfile.Node) {
		if l.inputs[s.key].origin != "" {
			n.Errorf("both %s and %[1]s_file are given; keep one", s.key)
		}

		in := input{folder: filepath.Dir(path), origin: originInFile(path, n, key), inFile: key != s.key}
		faultsBefore := n.Faults()
		switch {
		case s.setList != nil:
			in.items = n.Texts()
		case s.mayBeEmpty && n.IsEmptyText():
			in.items = []string{""}
		default:
			in.items = []string{n.Text()}
		}

		// What could not be read is not applied, which would report it a second time.
		if n.Faults() == faultsBefore {
			l.inputs[s.key] = in
		}
	}
}

func originInFile(path string, n yamlfile.Node, key string) string {
	return fmt.Sprintf("%s:%d: %s", path, n.Line(), key)
}

// sections holds the fields of each mapping in the file, by its dotted key. The root's key is empty.
type sections map[string]yamlfile.Fields

// ensure returns a section's fields. A new section is added to its parent's.
func (s sections) ensure(key string) yamlfile.Fields {
	if fields, found := s[key]; found {
		return fields
	}

	fields := yamlfile.Fields{}
	s[key] = fields

	parent, name := splitKey(key)
	s.ensure(parent)[name] = func(n yamlfile.Node) { n.Read(fields) }
	return fields
}

// splitKey cuts a key at its last dot: "hooks.owner.url" is "url" in the section "hooks.owner".
func splitKey(key string) (section, name string) {
	dot := strings.LastIndexByte(key, '.')
	if dot < 0 {
		return "", key
	}
	return key[:dot], key[dot+1:]
}
