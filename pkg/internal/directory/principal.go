package directory

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// FindPrincipal is Find for a Kerberos ticket. In Active Directory its SID leads to the entry. Failing
// that, its name must fit exactly one, which may be a later account than the ticket's.
func (d *Directory) FindPrincipal(ctx context.Context, ticket identity.Ticket) (*Account, error) {
	if ticket.SID != "" {
		account, err := d.find(ctx, ticket.User, func(l *layout, _ string) string { return l.sidFilter(ticket.SID) })
		if !errors.Is(err, ErrUnknown) {
			return account, err
		}
	}

	account, err := d.find(ctx, ticket.User, func(l *layout, _ string) string { return l.ticketFilter(ticket) })
	if err != nil {
		return nil, err
	}

	if account.layout.kind != activeDirectory {
		return account, nil
	}

	if account.isOfAnotherDomain(ticket) {
		return nil, &identity.Rejection{Reason: "the ticket's name fits only " + account.entry.DN + ", of another domain"}
	}
	if err := d.rejectSharedName(ctx, account, ticket); err != nil {
		return nil, err
	}
	return account, nil
}

// isOfAnotherDomain reports whether a search of a whole forest has found a namesake in another
// domain than the ticket's. A UPN is the same throughout a forest, but a plain name is not.
func (a *Account) isOfAnotherDomain(ticket identity.Ticket) bool {
	domain := dnKey(domainOf(a.entry.DN))
	isInBasesDomain := domain == dnKey(domainOf(a.layout.userBase))
	isInRealm := domain == dnKey("dc="+strings.ReplaceAll(ticket.Realm, ".", ",dc="))
	hasUPN := strings.EqualFold(a.value("userPrincipalName"), ticket.User+"@"+ticket.Suffix)

	return !isInBasesDomain && !isInRealm && !hasUPN
}

// rejectSharedName rejects a name that also fits an account which the base DN or the user filter leaves
// out. The ticket may be that account's.
func (d *Directory) rejectSharedName(ctx context.Context, account *Account, ticket identity.Ticket) error {
	return d.search(ctx, func(c *conn, l *layout) error {
		filter := l.ticketFilter(ticket)
		if strings.EqualFold(account.value("sAMAccountName"), ticket.User) { // other domains of a forest may have it too
			filter = upnFilter(ticket)
		}

		holders, err := c.some(l.context, ldap.ScopeWholeSubtree, filter, 2, noAttributes)
		if err != nil {
			return explainSearch(err, l.context)
		}

		for _, holder := range holders {
			if !strings.EqualFold(holder.DN, account.entry.DN) {
				return &identity.Rejection{Reason: fmt.Sprintf("the name fits both %s and %s", account.entry.DN, holder.DN)}
			}
		}
		return nil
	})
}

// sidFilter returns the filter for a PAC's SID, or nothing where accounts are not found by it.
func (l *layout) sidFilter(sid string) string {
	if l.kind != activeDirectory {
		return ""
	}
	return equals("objectSid", sid)
}

// ticketFilter returns the filter for each entry that a KDC may mean by a ticket's name, or nothing if
// the name cannot be in this directory.
func (l *layout) ticketFilter(ticket identity.Ticket) string {
	var filters []string

	name := ticket.User + `\@` + ticket.Suffix // as Kerberos writes an enterprise name
	if strings.EqualFold(ticket.Suffix, ticket.Realm) {
		name = ticket.User
		filters = append(filters, l.principalFilter(name))
	}

	if l.kind == activeDirectory {
		filters = append(filters, upnFilter(ticket))
	}
	if l.kind == freeIPA { // which lists a person's aliases here, and their canonical name too
		filters = append(filters, allOf(present("uid"), equals("krbPrincipalName", name+"@"+ticket.Realm)))
	}

	if len(filters) == 0 {
		return ""
	}
	return anyOf(filters...)
}

// principalFilter returns the filter for an account's own name in its realm.
func (l *layout) principalFilter(name string) string {
	if l.kind == activeDirectory {
		return equals("sAMAccountName", name)
	}
	return equals("uid", name)
}

func upnFilter(ticket identity.Ticket) string {
	return equals("userPrincipalName", ticket.User+"@"+ticket.Suffix)
}
