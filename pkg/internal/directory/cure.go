package directory

import (
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const (
	unknownAuthority = "unknown authority"

	cureOfOldTLS    = "the server must offer TLS 1.2 or later"
	cureOfPlaintext = "the server demands TLS; use ldaps:// or set ldap.start_tls"
	cureOfAnonymity = "the server takes no anonymous searches; set ldap.bind_dn and ldap.bind_password"
	cureOfWeakTLS   = "the server demands a longer key than the cipher that it chose has; let it offer only such ciphers"
	cureOfLock      = "the service account is locked; check ldap.bind_password on every instance, and then unlock it"
	cureOfDisabled  = "the service account is disabled or has expired; enable it, or name another in ldap.bind_dn"
	cureOfOldSecret = "the service password has expired or must be changed; set a new one, and put it in ldap.bind_password"
)

// cures pairs a part of an error's text with what to do about it; the first that fits counts. Text is all
// there is to go by: go-ldap flattens the errors of a StartTLS handshake.
var cures = []struct{ symptom, cure string }{
	{"insecure algorithm", "a certificate is signed with SHA-1 or MD5; reissue it with SHA-256"},
	{unknownAuthority, "the certificate is from an unknown CA; " +
		"set ldap.ca_file to that CA's certificate, and any intermediate ones"},
	{"certificate is valid for", "the name in the certificate is not the one in ldap.urls; use a name that it lists"},
	{"contain any IP SANs", "the name in the certificate is not the one in ldap.urls; use the server's name, not its address"},
	{"not valid for any names", "the certificate lists no host name; " +
		"use an address that it lists or, for Samba's own, the name in its CN, or else reissue it with a subjectAltName"},
	{"legacy Common Name", "the certificate has its name in CN alone; " +
		"reissue it with a subjectAltName or, if it is Samba's own, set ldap.ca_file to a copy of Samba's tls/ca.pem"},
	{"expired or is not yet valid", "renew the server's certificate or its CA's, or correct this machine's clock"},
	{"incompatible key usage", "the certificate is not for servers; reissue it with the extended key usage serverAuth"},
	{"negative serial", "reissue the certificate with a positive serial number, or set GODEBUG=x509negativeserial=1"},
	{"failed to load system roots", "set ldap.ca_file to the certificate of the server's CA"},
	{"x509: ", "the server's certificate cannot be used; reissue it"},
	{"protocol version", cureOfOldTLS},

	{"stronger confidentiality", cureOfWeakTLS},
	{"stronger TLS confidentiality", cureOfWeakTLS},
	{"Strong Auth Required", cureOfPlaintext},
	{"Confidentiality Required", cureOfPlaintext},
	{"Minimum SSF not met", cureOfPlaintext + ", with a cipher as strong as its nsslapd-minssf"},
	{"Anonymous access is not allowed", cureOfAnonymity},
	{"authentication required", cureOfAnonymity},

	// Active Directory has codes for the state of an account, and 389 has words.
	{"data 775,", cureOfLock},
	{"Exceed password retry limit", cureOfLock},
	{"data 533,", cureOfDisabled},
	{"data 701,", cureOfDisabled},
	{"Account inactivated", cureOfDisabled},
	{"data 532,", cureOfOldSecret},
	{"data 773,", cureOfOldSecret},
	{"password expired!", cureOfOldSecret},
	{"Invalid Credentials", "the service password was refused; check ldap.bind_dn and ldap.bind_password"},
	{"Invalid DN Syntax", "write ldap.bind_dn as a full DN, such as cn=postern,dc=example,dc=org"},

	{"dial tcp: lookup ", "check the host name in ldap.urls, and this machine's DNS"},
	{"connection refused", "nothing listens there; check the host and port in ldap.urls"},
	{"no route to host", "check the host in ldap.urls, and any firewall on the way"},
	{"network is unreachable", "check the host in ldap.urls, and this machine's network"},
}

// cureOf returns the cure of an error, or nothing.
func cureOf(err error) string {
	for _, known := range cures {
		if strings.Contains(err.Error(), known.symptom) {
			return known.cure
		}
	}
	return ""
}

// explain adds the cure to an error in connecting, if one is known.
func explain(err error) error {
	cure := cureOf(err)
	if cure == "" {
		return err
	}
	return fmt.Errorf("%w: %s", err, cure)
}

// explainSearch adds the cure to an error in searching below base. It leaves nil as it is.
func explainSearch(err error, base string) error {
	notPermitted := ldap.IsErrorAnyOf(err,
		ldap.LDAPResultOperationsError, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultUnwillingToPerform)

	switch {
	case err == nil:
		return nil
	case isAbsent(err) && base == "":
		return fmt.Errorf("%w: this server cannot be searched from an empty base, as a Global Catalog can; set ldap.base_dn", err)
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
