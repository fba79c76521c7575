package directory

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const activeDirectoryCapability = "1.2.840.113556.1.4.800"

// A kind is a make of server, by the name that "postern doctor" shows.
type kind string

const (
	otherServer     kind = "an LDAP server"
	openLDAP        kind = "OpenLDAP"
	activeDirectory kind = "Active Directory"
	server389       kind = "389 Directory Server"
	freeIPA         kind = "FreeIPA"
)

// is389 reports whether the server is 389 Directory Server, which FreeIPA runs too.
func (k kind) is389() bool { return k == server389 || k == freeIPA }

// kindOf tells a server's kind from its root DSE. It takes FreeIPA for 389.
func kindOf(root *ldap.Entry) kind {
	vendor := root.GetEqualFoldAttributeValue("vendorName")

	switch {
	case slices.Contains(root.GetEqualFoldAttributeValues("supportedCapabilities"), activeDirectoryCapability):
		return activeDirectory
	case slices.Contains(root.GetEqualFoldAttributeValues("objectClass"), "OpenLDAProotDSE"):
		return openLDAP
	case strings.Contains(vendor, "389") || strings.Contains(vendor, "Red Hat"):
		return server389
	default:
		return otherServer
	}
}
