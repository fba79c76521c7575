package config

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// nameWord matches what other products call the name that was typed, such as username or LDAP_USER.
const nameWord = `(?i:(?:ldap|remote|auth)?_?(?:(?:user|login|account)_?(?:name|id|dn)?|uid|name|e?mail|input|dn|principal))`

// placeholders match what other products replace in a filter; the first group is the placeholder. A sign
// alone is none, and neither is one before just any word: (description=50%off) and (cn=$Admins) are real.
var placeholders = []*regexp.Regexp{
	regexp.MustCompile(`([%$#]?\{\{[^{}]*\}\})`),                           // {{username}}
	regexp.MustCompile(`([%$#]\{[^{}]*\})`),                                // %{user}, ${username}
	regexp.MustCompile(`(%(?:\[\d+\]|\(\w+\)|\d+\$)[a-z])`),                // %[1]s, %(user)s, %1$s
	regexp.MustCompile(`(%+` + nameWord + `\b%*|\$` + nameWord + `\b\$?)`), // %uid, %USERNAME%, $username
	regexp.MustCompile(`(%L?[sSuUvnd])\b`),                                 // %s, %u, %Lu
	regexp.MustCompile(`[=*](%[A-Za-z0-9]|\$[01u])[)*@,]`),                 // %a, %1, $1
	regexp.MustCompile(`(\{\d?\}|[{<\[]` + nameWord + `[}>\]])`),           // {0}, {input}, <username>
	regexp.MustCompile(`[(=](\{[A-Za-z_][\w.:]*\})[=)@,]`),                 // {username_attribute}
}

func (c *Config) setUserFilter(v value) error {
	filter := v.text
	if !strings.HasPrefix(filter, "(") {
		filter = "(" + filter + ")"
	}

	// This comes first, since some placeholders are no valid syntax.
	if err := refusePlaceholder(filter); err != nil {
		return err
	}
	if !isFilter(filter) {
		return fmt.Errorf("%q is not an LDAP filter; write one like (objectClass=person)", v.text)
	}

	c.LDAP.UserFilter = filter
	return nil
}

func isFilter(text string) bool {
	_, err := ldap.CompileFilter(text)
	return err == nil
}

// refusePlaceholder returns an error if a filter has a placeholder, with which it would match nobody.
func refusePlaceholder(filter string) error {
	for _, pattern := range placeholders {
		match := pattern.FindStringSubmatch(filter)
		if match == nil {
			continue
		}

		return fmt.Errorf("the filter takes no placeholder, and has %s; remove each comparison that holds one, since Postern "+
			"adds the name itself, by ldap.user_attribute (to mean that very text, write %s)", match[1], escapeSigns(match[1]))
	}
	return nil
}

// escapeSigns writes the signs of a placeholder as a filter's escapes.
var escapeSigns = strings.NewReplacer("%", `\25`, "$", `\24`, "{", `\7b`, "<", `\3c`, "[", `\5b`, "(", `\28`, ")", `\29`).Replace
