package identity

import "time"

// A Ticket is what a verified Kerberos ticket says of a person.
//
// The name is as it was typed for kinit. In Active Directory it may be a UPN, or a UPN's first part.
type Ticket struct {
	User string // without the realm or the suffix
	// Suffix follows the "@" in an enterprise name, as from "kinit -E". Other names have the realm here.
	Suffix string
	Realm  string
	// SID is from the PAC. It is empty without one, and may be another domain's.
	SID string
	// AuthTime is when the person proved who they are to the KDC, rounded down to a second.
	AuthTime time.Time
}
