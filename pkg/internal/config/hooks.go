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

func validateHookName(name string) error {
	if !hookSyntax.MatchString(name) {
		return fmt.Errorf("%q cannot name a hook; use lower-case letters, digits, - and _", name)
	}
	return nil
}

// declareHook adds a hook with its defaults, and returns the settings that fill it in.
func (c *Config) declareHook(name string) []setting {
	h := &hook.Config{Timeout: 2 * time.Second, Cache: 5 * time.Second}
	c.Hooks[name] = h

	prefix := "hooks." + name + "."
	return []setting{
		{key: prefix + "url", set: hookURL(&h.URL)},
		{key: prefix + "secret", set: longSecret(&h.Secret), secret: true},
		{key: prefix + "timeout", set: duration(&h.Timeout, time.Millisecond)},
		{key: prefix + "cache", set: duration(&h.Cache, 0)},
	}
}

func hookURL(into *string) func(value) error {
	return func(v value) error {
		parsed, err := url.Parse(v.text)
		if err != nil || !isHTTP(parsed) || parsed.Host == "" {
			return errors.New("write a URL like https://records.example.org/is-owner")
		}

		*into = v.text
		return nil
	}
}
