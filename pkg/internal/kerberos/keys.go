package kerberos

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
)

var aesTypes = []int32{
	etypeID.AES128_CTS_HMAC_SHA1_96, etypeID.AES256_CTS_HMAC_SHA1_96,
	etypeID.AES128_CTS_HMAC_SHA256_128, etypeID.AES256_CTS_HMAC_SHA384_192,
}

// WithoutAES returns the Services that the keytab has only older kinds of key for, such as RC4.
func (a *Acceptor) WithoutAES() []string {
	weak := slices.Clone(a.Services)
	for _, entry := range a.keytab.Entries {
		if slices.Contains(aesTypes, entry.Key.KeyType) {
			weak = slices.DeleteFunc(weak, func(service string) bool { return service == entry.Principal.String() })
		}
	}
	return weak
}

// keyFor returns a keytab with just the key that opens a ticket, under the ticket's own name and version.
//
// It tries each of the service's keys. The version in a keytab is only what its maker typed, often 0,
// and Active Directory ignores the case of a service's name.
func (a *Acceptor) keyFor(ticket messages.Ticket) (*keytab.Keytab, error) {
	for _, entry := range a.keytab.Entries {
		isSameService := slices.EqualFunc(entry.Principal.Components, ticket.SName.NameString, strings.EqualFold)
		if !isSameService || entry.Principal.Realm != ticket.Realm || entry.Key.KeyType != ticket.EncPart.EType {
			continue
		}
		if err := ticket.Decrypt(entry.Key); err != nil {
			continue
		}

		entry.Principal.Components = ticket.SName.NameString
		entry.KVNO = uint32(ticket.EncPart.KVNO) //nolint:gosec // the library compares them so

		alone := keytab.New()
		alone.Entries = append(alone.Entries, entry)
		return alone, nil
	}

	return nil, fmt.Errorf("no key in the keytab opens the ticket for %.100q, key version %d, encryption type %d",
		ticket.SName.PrincipalNameString(), ticket.EncPart.KVNO, ticket.EncPart.EType)
}
