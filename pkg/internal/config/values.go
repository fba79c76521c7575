package config

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/network"
)

// This file has the kinds of value that settings share. Each kind is a function that takes a
// field of the Config, and returns the setting's set or setList for that field.

// A value is text, and the folder that a relative path in it starts from.
type value struct{ text, folder string }

// resolve returns where a path in the value leads.
func (v value) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(v.folder, path)
}

func text(into *string) func(value) error {
	return func(v value) error {
		*into = v.text
		return nil
	}
}

func texts(into *[]string) func([]string) error {
	return func(items []string) error {
		*into = items
		return nil
	}
}

func file(into *string) func(value) error {
	return func(v value) error {
		*into = v.resolve(v.text)
		return nil
	}
}

func longSecret(into *string) func(value) error {
	return func(v value) error {
		if len(v.text) < 32 {
			return errors.New("it must have 32 characters or more; make one with: openssl rand -hex 32")
		}

		*into = v.text
		return nil
	}
}

func boolean(into *bool) func(value) error {
	return func(v value) error {
		parsed, err := parseBool(v.text)
		if err != nil {
			return err
		}

		*into = parsed
		return nil
	}
}

// negated stores the opposite of a boolean. It serves a setting that is true unless given.
func negated(into *bool) func(value) error {
	return func(v value) error {
		parsed, err := parseBool(v.text)
		if err != nil {
			return err
		}

		*into = !parsed
		return nil
	}
}

func parseBool(text string) (bool, error) {
	parsed, err := strconv.ParseBool(text)
	if err != nil {
		return false, fmt.Errorf("%q is neither true nor false", text)
	}
	return parsed, nil
}

func positive(into *int) func(value) error {
	return func(v value) error {
		parsed, err := strconv.Atoi(v.text)
		if err != nil || parsed < 1 {
			return fmt.Errorf("%q is not a whole number of 1 or more", v.text)
		}

		*into = parsed
		return nil
	}
}

// limit takes a positive number, or the word for none.
func limit(into *int) func(value) error {
	return func(v value) error {
		if v.text == "unlimited" {
			*into = audit.Unlimited
			return nil
		}

		if err := positive(into)(v); err != nil {
			return fmt.Errorf("%w, nor the word unlimited", err)
		}
		return nil
	}
}

func duration(into *time.Duration, least time.Duration) func(value) error {
	return func(v value) error {
		parsed, err := ParseDuration(v.text)
		if err != nil {
			return err
		}
		if parsed < least {
			return fmt.Errorf("it must be at least %s", least)
		}

		*into = parsed
		return nil
	}
}

// ParseDuration is time.ParseDuration that knows whole days too.
func ParseDuration(text string) (time.Duration, error) {
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		if days, err := strconv.ParseUint(count, 10, 16); err == nil {
			return time.Duration(days) * 24 * time.Hour, nil
		}
	}

	parsed, err := time.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration; write it with a unit, like 30s, 5m, 12h or 90d", text)
	}
	return parsed, nil
}

func networks(into *network.Set) func([]string) error {
	return func(items []string) error {
		parsed, err := network.Parse(items)
		if err != nil {
			return err
		}

		*into = parsed
		return nil
	}
}

func listenAddress(into *string) func(value) error {
	return func(v value) error {
		if !isListenAddress(v.text) {
			return fmt.Errorf("%q is not an address; write it like 127.0.0.1:9180", v.text)
		}

		*into = v.text
		return nil
	}
}

func isListenAddress(address string) bool {
	_, port, err := net.SplitHostPort(address)
	if err != nil {
		return false
	}

	_, err = strconv.ParseUint(port, 10, 16)
	return err == nil
}

func distinguishedName(into *string) func(value) error {
	return func(v value) error {
		if _, err := ldap.ParseDN(v.text); err != nil {
			return fmt.Errorf("%q is not a DN; write it like dc=example,dc=org", v.text)
		}

		*into = v.text
		return nil
	}
}
