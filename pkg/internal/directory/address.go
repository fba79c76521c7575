package directory

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// maxAddressSearches may run at once. Anyone can cause one, and without an index it has the server
// read every entry. So they must not take all connections, or all of the server's cores.
const maxAddressSearches = 2

var errAddressesUnsearchable = fmt.Errorf(
	"%w, and the server refuses to search for e-mail addresses; give mail an equality index", ErrUnknown)

func (d *Directory) mayBeAddress(name string) bool {
	return !d.config.NoEmailSignIn && strings.Contains(name, "@")
}

// findByAddress returns the one person who has an e-mail address. Many may edit their own, so an
// address that is anyone's name stands for nobody else, even if ldap.user_filter leaves them out.
func (d *Directory) findByAddress(ctx context.Context, address string) (*Account, error) {
	ctx, cancel := context.WithTimeout(ctx, d.config.Timeout)
	defer cancel()

	select {
	case d.addressSearches <- struct{}{}:
		defer func() { <-d.addressSearches }()
	case <-ctx.Done():
		return nil, errors.New("too many searches for e-mail addresses are waiting; give mail an equality index")
	}

	var account *Account
	err := d.search(ctx, func(c *conn, l *layout) (err error) {
		isName, err := c.isAnyonesName(l, address)
		if err != nil {
			return err
		}
		if isName {
			return ErrUnknown
		}

		account, err = d.accountMatching(c, l, address, allOf(equals("mail", address), present(l.userAttribute)))
		if isTooCostly(err) {
			return errAddressesUnsearchable
		}
		return err
	})

	return account, err
}

func (c *conn) isAnyonesName(l *layout, name string) (bool, error) {
	filter := l.nameFilter(name)
	if filter == "" {
		return false, nil
	}

	entries, err := c.people(l, filter, 1, noAttributes)
	return len(entries) > 0, explainSearch(err, l.userBase)
}
