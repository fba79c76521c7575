package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/spelling"
)

const (
	variablePrefix = "POSTERN_"
	fileVariable   = variablePrefix + "CONFIG"
)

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

// variableFor returns the variable of a key: POSTERN_LDAP_BASE_DN for ldap.base_dn.
func variableFor(key string) string {
	return variablePrefix + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(key))
}

// readVariables gathers the inputs in the environment. They replace those of the file.
func (l *loader) readVariables(variables map[string]string) {
	for _, s := range l.settings {
		l.readVariable(s, variables)
	}
	l.reportMisspellings(variables)
}

// readVariable takes a setting's input from its variable or, for a secret, from the _FILE form of that.
func (l *loader) readVariable(s setting, variables map[string]string) {
	name := variableFor(s.key)
	text, hasText := variables[name]
	if hasText {
		l.inputs[s.key] = input{items: s.split(text), origin: name}
	}

	fileForm := variableFor(s.key + fileSuffix)
	path, hasPath := variables[fileForm]
	if !s.secret || !hasPath {
		return
	}

	if hasText {
		l.report(s.key, fmt.Errorf("%s is set too; keep one", fileForm))
		return
	}
	l.inputs[s.key] = input{items: []string{path}, origin: fileForm, inFile: true}
}

// reportMisspellings reports the unknown variables that are close to a known one. Others are
// no fault: Kubernetes sets POSTERN_PORT and more for a service of that name.
func (l *loader) reportMisspellings(variables map[string]string) {
	known := []string{fileVariable}
	for _, s := range l.settings {
		known = append(known, variableFor(s.key))
		if s.secret {
			known = append(known, variableFor(s.key+fileSuffix))
		}
	}

	for _, name := range slices.Sorted(maps.Keys(variables)) {
		nearest, edits := spelling.Nearest(name, known)
		if name != nearest && edits <= 2 {
			l.faults = append(l.faults, fmt.Errorf("unknown variable %s; did you mean %s?", name, nearest))
		}
	}
}

// split cuts a variable's text into the items of a list: at commas and spaces or, if the items may
// hold those, where each one starts. So "group:cn=a,dc=org, user:b" is two superadmins.
func (s setting) split(text string) []string {
	if s.setList == nil {
		return []string{text}
	}
	if s.itemStart == nil {
		return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
	}

	var ends []int
	for _, match := range s.itemStart.FindAllStringIndex(text, -1) {
		ends = append(ends, match[0])
	}
	ends = append(ends, len(text))

	var items []string
	start := 0
	for _, end := range ends {
		if item := strings.Trim(text[start:end], ", \t\n"); item != "" {
			items = append(items, item)
		}
		start = end
	}
	return items
}
