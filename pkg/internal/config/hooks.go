package config

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"time"

	"github.com/postern/postern/pkg/internal/hook"
)

var hookSyntax = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]*$`)

func checkHookName(name string) error {
	if !hookSyntax.MatchString(name) {
		return fmt.Errorf("%q cannot name a hook; use lower-case letters, digits, - and _", name)
	}
	return nil
}

// hookSettings declares a hook, and returns its keys.
func (c *Config) hookSettings(name string) []setting {
	h := &hook.Config{Timeout: 2 * time.Second, Cache: 5 * time.Second}
	c.Hooks[name] = h
	prefix := "hooks." + name + "."
	return []setting{
		{key: prefix + "url", one: func(v value) error {
			parsed, err := url.Parse(v.text)
			if h.URL = v.text; err != nil || parsed.Scheme != "https" && parsed.Scheme != "http" || parsed.Host == "" {
				return errors.New("write a URL like https://records.example.org/is-owner")
			}
			return nil
		}},
		{key: prefix + "secret", one: longSecret(&h.Secret), secret: true},
		{key: prefix + "timeout", one: duration(&h.Timeout, time.Millisecond)},
		{key: prefix + "cache", one: duration(&h.Cache, 0)},
	}
}
