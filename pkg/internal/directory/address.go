package directory

import (
	"context"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
)

// errAddressesUnsearchable is not ErrUnknown only so that the log says what to do.
var errAddressesUnsearchable = &identity.Rejection{
	Reason:  "no such user, and the server refuses to search for e-mail addresses; give mail an equality index",
	IsWrong: true,
}

func (d *Directory) mayBeAddress(name string) bool {
	return !d.config.NoEmailSignIn && strings.Contains(name, "@")
}

// findByAddress returns the one person who has an e-mail address. Many may edit their own, so an
// address that is anyone's name stands for nobody else, even if ldap.user_filter leaves them out.
func (d *Directory) findByAddress(ctx context.Context, address string) (*Account, error) {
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
