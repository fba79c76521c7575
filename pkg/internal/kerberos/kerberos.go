// Package kerberos checks the tickets that clients send as Negotiate (RFC 4559).
//
// It never passes on the library's errors: some quote the keytab or the ticket.
package kerberos

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/errorcode"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"
)

// MaxSkew is how far a client's clock may be off.
const MaxSkew = 5 * time.Minute

// Config names the keytab, and the realms whose people are the directory's.
type Config struct {
	Keytab string
	Realms []string // if empty, those of the keytab's keys
}

// An Acceptor holds the service's keys.
type Acceptor struct {
	keytab *keytab.Keytab
	// Realms are those accepted, and Services the principals that the keytab has keys for.
	Realms, Services []string
}

// New returns nil if no keytab is set.
func New(config Config) (*Acceptor, error) {
	if config.Keytab == "" {
		return nil, nil //nolint:nilnil // Kerberos is off
	}
	data, err := os.ReadFile(config.Keytab)
	if err != nil {
		return nil, fmt.Errorf("kerberos.keytab: %w", err)
	}
	a := &Acceptor{keytab: keytab.New(), Realms: config.Realms}
	if a.keytab.Unmarshal(data) != nil {
		return nil, fmt.Errorf("kerberos.keytab: %s is not a keytab; export one for HTTP/HOST", config.Keytab)
	}
	for _, entry := range a.keytab.Entries {
		if name := entry.Principal; isWebService(name.Components) && !slices.Contains(a.Services, name.String()) {
			a.Services = append(a.Services, name.String())
			if len(config.Realms) == 0 && !slices.Contains(a.Realms, name.Realm) {
				a.Realms = append(a.Realms, name.Realm)
			}
		}
	}
	if len(a.Services) == 0 {
		return nil, fmt.Errorf("kerberos.keytab: %s has no key for HTTP/HOST; export one", config.Keytab)
	}
	return a, nil
}

func isWebService(name []string) bool { return len(name) == 2 && strings.EqualFold(name[0], "HTTP") }

// A Proof is a good ticket.
type Proof struct {
	User string // without the realm
	// Authenticator is the same in a replay, however the rest was re-encoded.
	Authenticator string
}

var errMalformed = errors.New("the Negotiate token holds no Kerberos ticket (the client may have fallen back to NTLM)")

// Accept checks what follows "Negotiate ". It does not notice a replay.
func (a *Acceptor) Accept(encoded string, client netip.Addr) (proof Proof, err error) {
	defer func() {
		if recover() != nil { // the library indexes past the end of some malformed tickets
			proof, err = Proof{}, errMalformed
		}
	}()
	request, err := parse(encoded)
	if err != nil {
		return Proof{}, err
	}
	if ok, err := request.Verify(a.keytab, MaxSkew, types.HostAddressFromNetIP(client.AsSlice()), nil); !ok || err != nil {
		if refusal, known := errors.AsType[messages.KRBError](err); known {
			return Proof{}, errors.New("the Kerberos ticket is not good: " + errorcode.Lookup(refusal.ErrorCode))
		}
		return Proof{}, fmt.Errorf("no key in the keytab opens the ticket for %.100q, key version %d",
			request.Ticket.SName.PrincipalNameString(), request.Ticket.EncPart.KVNO)
	}
	// The ticket's realm is the KDC's word; the authenticator's is only the client's.
	ticket := request.Ticket.DecryptedEncPart
	switch name := ticket.CName.NameString; {
	case !isWebService(request.Ticket.SName.NameString):
		return Proof{}, errors.New("the Kerberos ticket is not for an HTTP service")
	case !slices.Contains(a.Realms, ticket.CRealm):
		return Proof{}, fmt.Errorf("the realm %s is not among kerberos.realms", ticket.CRealm)
	case len(name) != 1 || strings.ContainsAny(name[0], `@\`):
		return Proof{}, fmt.Errorf("the principal %s is not a plain user name", ticket.CName.PrincipalNameString())
	}
	return Proof{ticket.CName.NameString[0], string(request.EncryptedAuthenticator.Cipher)}, nil
}

// parse takes a Kerberos token with or without SPNEGO around it.
func parse(encoded string) (*messages.APReq, error) {
	raw, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return nil, errMalformed
	}
	var outer spnego.SPNEGOToken
	if outer.Unmarshal(raw) == nil && outer.Init {
		raw = outer.NegTokenInit.MechTokenBytes
	}
	var inner spnego.KRB5Token
	if inner.Unmarshal(raw) != nil || !inner.IsAPReq() {
		return nil, errMalformed
	}
	return &inner.APReq, nil
}
