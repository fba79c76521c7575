package people

import (
	"context"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

// ByTicket returns the person to whom a Kerberos ticket was given, as the directory has them now. A
// later namesake is rejected, and so is a ticket from before a revocation.
func (c *Cache) ByTicket(ctx context.Context, ticket identity.Ticket) (*identity.Identity, error) {
	entry, err := c.find(ctx, query{
		find: func(f Finder, ctx context.Context, _ string) (*directory.Account, error) {
			return f.FindPrincipal(ctx, ticket)
		},
		key:  c.keys.Digest("ticket", ticket.User, ticket.Suffix, ticket.Realm, ticket.SID),
		id:   ticket.SID,
		seen: ticket.AuthTime.Add(time.Second), // it is rounded down
	})
	if err != nil {
		return nil, err
	}

	if reason := c.objectionTo(ticket, entry); reason != "" {
		return nil, &identity.Rejection{Reason: reason, User: entry.User}
	}
	return entry.Identity, nil
}

// objectionTo says why a ticket is not good for the entry that it led to, or nothing.
func (c *Cache) objectionTo(ticket identity.Ticket, entry *Entry) string {
	// The ticket may bear a name that the account has no more. One from the very second of a revocation counts as older.
	byOldName := c.revocations.Revoked(identity.AccountOf(ticket.User))
	isRevoked := ticket.AuthTime.Before(c.revoked(entry)) || ticket.AuthTime.Before(byOldName)

	switch {
	case isRevoked:
		return "the Kerberos ticket is older than the account's revocation; the person must run kinit again"
	case entry.HasID(ticket.SID):
		return ""
	case isSameDomain(ticket.SID, entry.SID):
		return reasonNamesake
	case entry.Created.After(ticket.AuthTime):
		return "the Kerberos ticket is older than the account"
	case entry.Inherited.After(ticket.AuthTime):
		return "the Kerberos ticket may be that of an earlier account of the name; the person must run kinit again"
	default:
		return ""
	}
}

// isSameDomain reports whether two SIDs differ in their last number at most. Only then can they be
// compared: a second realm has SIDs of its own for the same people.
func isSameDomain(a, b string) bool {
	domainOf := func(sid string) string { return sid[:strings.LastIndexByte(sid, '-')+1] }
	return a != "" && domainOf(a) == domainOf(b)
}
