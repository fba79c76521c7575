package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// A mode is the word that may follow the URL in Apache's AuthLDAPURL. It says how an ldap:// URL is encrypted.
type mode string

const (
	modeNone     mode = "NONE"
	modeSSL      mode = "SSL"
	modeStartTLS mode = "STARTTLS"
)

var modes = map[string]mode{"NONE": modeNone, "SSL": modeSSL, "TLS": modeStartTLS, "STARTTLS": modeStartTLS}

// A directive is the arguments of an AuthLDAPURL. A plain URL is one too.
type directive struct {
	url  string
	mode mode // empty if none is given
}

var (
	urlStart      = regexp.MustCompile(`(?i)(^|[,\s])(AuthLDAPURL\s+)?["']?ldaps?://`)
	directiveName = regexp.MustCompile(`(?i)^AuthLDAPURL\s+`)
	quotedURL     = regexp.MustCompile(`(?s)^(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')(.*)$`)
	quotedEscape  = regexp.MustCompile(`\\([\\"'])`)
	lastWord      = regexp.MustCompile(`(?s)^(.*\S)\s+(\S+)$`)
	// finalValue matches a URL that ends in the value of a base or of a filter without brackets.
	finalValue = regexp.MustCompile(`([A-Za-z]+)=[^=?)]*$`)
	// pastedURL matches a line with Apache's quotes and mode, which is no YAML.
	pastedURL = regexp.MustCompile(`(?im)^[^#'\n]*"ldaps?://.*"[ \t]+(NONE|SSL|TLS|STARTTLS)\b`)
)

// parseDirectives reads the items of ldap.urls. A mode that is an item of its own belongs to the URL before it.
func parseDirectives(items []string) ([]directive, error) {
	var directives []directive
	for _, item := range items {
		last := len(directives) - 1
		if alone := modeOf(item); alone != "" && last >= 0 && directives[last].mode == "" {
			directives[last].mode = alone
			continue
		}

		parsed, err := parseDirective(item)
		if err != nil {
			return nil, err
		}
		directives = append(directives, parsed)
	}
	return directives, nil
}

// parseDirective reads a URL, with or without the directive's name, Apache's quotes and a mode.
func parseDirective(text string) (directive, error) {
	text = directiveName.ReplaceAllString(strings.TrimSpace(text), "")
	if !strings.HasPrefix(text, `"`) && !strings.HasPrefix(text, "'") {
		return parseUnquoted(text), nil
	}

	match := quotedURL.FindStringSubmatch(text)
	if match == nil {
		return directive{}, errors.New("the quote before a URL is not closed; close it after the URL")
	}

	rest := strings.TrimSpace(match[3])
	if rest != "" && modeOf(rest) == "" {
		return directive{}, errors.New("only NONE, SSL, TLS or STARTTLS may follow the quotes around a URL")
	}
	return directive{url: quotedEscape.ReplaceAllString(match[1]+match[2], "$1"), mode: modeOf(rest)}, nil
}

// parseUnquoted takes the last word for a mode if it is one. The URL may have spaces too, as YAML takes its quotes.
func parseUnquoted(text string) directive {
	match := lastWord.FindStringSubmatch(text)
	if match == nil || modeOf(match[2]) == "" || endsName(match[1], match[2]) {
		return directive{url: text}
	}

	return directive{url: strings.TrimSuffix(match[1], ","), mode: modeOf(match[2])}
}

// endsName reports whether a mode's word rather belongs to a name at the end of the URL, as in o=Acme SSL.
func endsName(url, word string) bool {
	match := finalValue.FindStringSubmatch(url)
	if match == nil || (!strings.EqualFold(word, "SSL") && !strings.EqualFold(word, "TLS")) {
		return false
	}

	switch strings.ToLower(match[1]) {
	case "dc", "c", "objectclass", "objectcategory": // their values have no spaces
		return false
	default:
		return true
	}
}

func modeOf(word string) mode { return modes[strings.ToUpper(strings.Trim(word, `"'`))] }

// explainPastedURL adds a cure to the error of a file that is no YAML, if an AuthLDAPURL was pasted into it.
func explainPastedURL(err error, file []byte) error {
	if !pastedURL.Match(file) {
		return err
	}

	return fmt.Errorf(`%w; put single quotes around an AuthLDAPURL and the word after it: '"ldap://..." STARTTLS'`, err)
}
