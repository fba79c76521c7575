package directory

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// failOver tries the servers in turn, until one succeeds or returns a Rejection. Each gets a share
// of the time left, so one that hangs leaves time for the others.
func (d *Directory) failOver(ctx context.Context, try func(context.Context, *server) error) error {
	ctx, cancel := context.WithTimeout(ctx, d.config.Timeout)
	defer cancel()
	deadline, _ := ctx.Deadline()

	var failures []error
	servers := d.serversInOrder()
	for i, s := range servers {
		serversLeft := len(servers) - i
		share, cancelShare := context.WithTimeout(ctx, time.Until(deadline)/time.Duration(serversLeft))
		err := try(share, s)
		cancelShare()

		if !isFailure(err) {
			s.stopAvoiding()
			return err
		}

		if isServersFault(err) {
			s.avoid()
		}
		failures = append(failures, fmt.Errorf("%s: %w", s.url, err))

		if errors.Is(err, errBindSent) || ctx.Err() != nil {
			break
		}
	}

	return errors.Join(failures...)
}

// serversInOrder returns the servers as configured, but those that failed lately last.
func (d *Directory) serversInOrder() []*server {
	var healthy, avoided []*server
	for _, s := range d.currentServers() {
		if s.isAvoided() {
			avoided = append(avoided, s)
		} else {
			healthy = append(healthy, s)
		}
	}

	return append(healthy, avoided...)
}

// isServersFault reports whether a failure is a reason to avoid the server.
func isServersFault(err error) bool {
	if errors.Is(err, errBusy) || errors.Is(err, errIncomplete) {
		return false
	}

	return !concernsTheAccount(err)
}

// concernsTheAccount reports whether a server answered a person's bind, oddly but in good health.
func concernsTheAccount(err error) bool {
	overloaded := ldap.IsErrorAnyOf(err, ldap.LDAPResultBusy, ldap.LDAPResultUnavailable)
	return errors.Is(err, errBindSent) && isAnswer(err) && !overloaded
}
