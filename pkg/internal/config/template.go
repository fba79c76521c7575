package config

import (
	_ "embed"
	"strconv"
	"strings"
	"text/template"
)

//go:embed template.yaml
var templateText string

// Template returns a commented config file. The base DN and the secret may be empty.
func Template(ldapURL, baseDN, secret string) string {
	functions := template.FuncMap{"quote": strconv.Quote}
	parsed := template.Must(template.New("").Funcs(functions).Parse(templateText))
	values := map[string]string{"URL": ldapURL, "BaseDN": baseDN, "Secret": secret}

	var text strings.Builder
	_ = parsed.Execute(&text, values) // it cannot fail on strings
	return text.String()
}

// NeedsBaseDN reports whether a value of ldap.urls leaves open where people are searched for.
func NeedsBaseDN(ldapURL string) bool {
	c := Default()
	if err := c.setLDAPURLs([]string{ldapURL}); err != nil {
		return true
	}
	return c.validateBase() != nil
}
