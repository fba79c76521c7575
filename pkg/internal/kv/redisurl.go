package kv

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/redis/go-redis/v9"
)

// With retries, one command to a dead server takes seconds. In go-redis, zero means three.
const (
	noRetries    = -1
	dialAttempts = 1
)

// ValidateRedisURL accepts a redis:// or rediss:// URL, with "+sentinel" or
// "+cluster" after the scheme for those. Its errors never quote the password.
func ValidateRedisURL(address string) error {
	_, err := parseRedisURL(address)
	return err
}

// A connector makes a client, which connects when it is first used.
type connector func() redis.UniversalClient

func parseRedisURL(address string) (connector, error) {
	// An @ beyond the host means that the password was cut short, and errors would quote the rest.
	parsed, err := url.Parse(address)
	if err != nil || strings.Contains(parsed.Opaque+parsed.EscapedPath()+parsed.RawQuery+parsed.Fragment, "@") {
		return nil, errors.New("the Redis URL is malformed; percent-encode any / ? # @ or % in its password")
	}

	scheme, topology, _ := strings.Cut(parsed.Scheme, "+")
	parsed.Scheme = scheme

	connect, err := connectorFor(topology, parsed.String())
	if err != nil {
		return nil, fmt.Errorf("%w; write it like redis://:PASSWORD@HOST:6379/0", err)
	}
	return connect, nil
}

func connectorFor(topology, address string) (connector, error) {
	switch topology {
	case "":
		return serverConnector(address)
	case "sentinel":
		return sentinelConnector(address)
	case "cluster":
		return clusterConnector(address)
	}
	return nil, fmt.Errorf("%q is neither sentinel nor cluster", topology)
}

func serverConnector(address string) (connector, error) {
	options, err := redis.ParseURL(address)
	if err != nil {
		return nil, err
	}

	options.ContextTimeoutEnabled = true
	options.MaxRetries = noRetries
	options.DialerRetries = dialAttempts
	options.DialTimeout = redisTimeout
	return func() redis.UniversalClient { return redis.NewClient(options) }, nil
}

func sentinelConnector(address string) (connector, error) {
	options, err := redis.ParseFailoverURL(address)
	if err != nil {
		return nil, err
	}
	if options.MasterName == "" {
		return nil, errors.New("a Sentinel URL needs ?master_name=NAME")
	}

	options.ContextTimeoutEnabled = true
	options.MaxRetries = noRetries
	options.DialerRetries = dialAttempts
	options.DialTimeout = redisTimeout
	if options.TLSConfig != nil {
		options.Dialer = nodeDialer{options.TLSConfig}.dial
	}
	return func() redis.UniversalClient { return redis.NewFailoverClient(options) }, nil
}

func clusterConnector(address string) (connector, error) {
	options, err := redis.ParseClusterURL(address)
	if err != nil {
		return nil, err
	}

	options.ContextTimeoutEnabled = true
	options.MaxRetries = noRetries
	options.DialerRetries = dialAttempts
	options.DialTimeout = redisTimeout
	options.ReadTimeout = redisTimeout // or a hung node would hold up reloading the topology
	if options.TLSConfig != nil {
		options.Dialer = nodeDialer{options.TLSConfig}.dial
	}
	return func() redis.UniversalClient { return redis.NewClusterClient(options) }, nil
}
