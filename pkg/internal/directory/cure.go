package directory

import (
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// cures pairs a part of an error's text with what to do about it. Text is all
// there is to go by: go-ldap flattens the errors of a StartTLS handshake.
var cures = []struct{ symptom, cure string }{
	{"unknown authority", "the certificate is from an unknown CA; set ldap.ca_file to that CA's certificate"},
	{"certificate is valid for", "the name in the certificate is not the one in ldap.urls; use a name that it lists"},
	{"contain any IP SANs", "the name in the certificate is not the one in ldap.urls; use the server's name, not its address"},
	{"not valid for any names", "the certificate lists no name; reissue it with a subjectAltName"},
	{"legacy Common Name", "the certificate has its name in CN alone; reissue it with a subjectAltName"},
	{"expired or is not yet valid", "renew the server's certificate, or correct this machine's clock"},
	{"negative serial", "reissue the certificate with a positive serial number, or set GODEBUG=x509negativeserial=1"},
	{"tls: handshake failure", "the server may offer RSA key exchange alone; enable ECDHE there, or set GODEBUG=tlsrsakex=1"},
	{"protocol version", "the server must offer TLS 1.2 or later"},
	{"TLS handshake failed", "this port may not speak TLS; use ldaps:// with port 636, or ldap:// with port 389 and ldap.start_tls"},
	{"StartTLS failed", "the server does not offer StartTLS on this port; give it a certificate, or use ldaps://"},
	{"Strong Auth Required", "the server demands TLS; use ldaps:// or set ldap.start_tls"},
	{"Confidentiality Required", "the server demands TLS; use ldaps:// or set ldap.start_tls"},
	{"Invalid Credentials", "the service password was refused; check ldap.bind_dn and ldap.bind_password"},
	{"Invalid DN Syntax", "write ldap.bind_dn as a full DN, such as cn=postern,dc=example,dc=org"},
	{"connection refused", "nothing listens there; check the host and port in ldap.urls"},
	{"no such host", "check the host name in ldap.urls"},
}

// explain adds the cure to an error in connecting, if one is known.
func explain(err error) error {
	if strings.Contains(err.Error(), errTimeout.Error()) { // it has its own, and "StartTLS failed" would mislead
		return err
	}

	for _, known := range cures {
		if strings.Contains(err.Error(), known.symptom) {
			return fmt.Errorf("%w: %s", err, known.cure)
		}
	}
	return err
}

// explainSearch adds the cure to an error in searching below base. It leaves nil as it is.
func explainSearch(err error, base string) error {
	notPermitted := ldap.IsErrorAnyOf(err,
		ldap.LDAPResultOperationsError, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultUnwillingToPerform)

	switch {
	case err == nil:
		return nil
	case isAbsent(err):
		return fmt.Errorf("%w: the base DN %s does not exist or may not be read; "+
			"check ldap.base_dn, ldap.group_base_dn and ldap.bind_dn", err, base)
	case isTooCostly(err):
		return fmt.Errorf("%w: the server limits searches that have no index; give equality indexes to the user attribute, "+
			"objectClass, cn, member, uniqueMember, memberUid and gidNumber", err)
	case notPermitted:
		return fmt.Errorf("%w: searching is not permitted; set ldap.bind_dn and ldap.bind_password to an account that may", err)
	default:
		return explain(err)
	}
}
