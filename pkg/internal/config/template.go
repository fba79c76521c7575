package config

import (
	_ "embed"
	"strconv"
	"strings"
	"text/template"
)

//go:embed template.yaml
var templateText string

// Template returns a commented config file. The secret may be empty.
func Template(ldapURL, baseDN, secret string) string {
	var text strings.Builder
	parsed := template.Must(template.New("").Funcs(template.FuncMap{"quote": strconv.Quote}).Parse(templateText))
	_ = parsed.Execute(&text, map[string]string{"URL": ldapURL, "BaseDN": baseDN, "Secret": secret}) // it cannot fail on strings
	return text.String()
}
