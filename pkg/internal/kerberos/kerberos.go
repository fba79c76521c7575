// Package kerberos verifies the tickets that clients send as Negotiate (RFC 4559).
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
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	"github.com/postern/postern/pkg/internal/identity"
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

// New reads the keytab. It returns nil if none is set.
func New(config Config) (*Acceptor, error) {
	if config.Keytab == "" {
		return nil, nil //nolint:nilnil // Kerberos is off
	}

	data, err := os.ReadFile(config.Keytab)
	if err != nil {
		return nil, fmt.Errorf("kerberos.keytab: %w", err)
	}

	keys := keytab.New()
	if err := keys.Unmarshal(data); err != nil {
		return nil, fmt.Errorf("kerberos.keytab: %s is not a keytab; export one for HTTP/HOST", config.Keytab)
	}

	services, realms := webServices(keys)
	if len(services) == 0 {
		return nil, fmt.Errorf("kerberos.keytab: %s has no key for HTTP/HOST; export one", config.Keytab)
	}

	if len(config.Realms) > 0 {
		realms = config.Realms
	}
	return &Acceptor{keytab: keys, Realms: realms, Services: services}, nil
}

// webServices lists, each once, the HTTP/HOST principals that a keytab has keys for, and their realms.
func webServices(keys *keytab.Keytab) (services, realms []string) {
	for _, entry := range keys.Entries {
		principal := entry.Principal
		if !isWebService(principal.Components) || slices.Contains(services, principal.String()) {
			continue
		}

		services = append(services, principal.String())
		if !slices.Contains(realms, principal.Realm) {
			realms = append(realms, principal.Realm)
		}
	}

	return services, realms
}

func isWebService(name []string) bool { return len(name) == 2 && strings.EqualFold(name[0], "HTTP") }

// A Proof is a good ticket.
type Proof struct {
	identity.Ticket
	// Authenticator is the same in a replay, however the rest was re-encoded.
	Authenticator string
}

var errMalformed = errors.New("the Negotiate token holds no Kerberos ticket (the client may have fallen back to NTLM)")

// Accept verifies what follows "Negotiate ". It does not notice a replay.
func (a *Acceptor) Accept(encoded string, client netip.Addr) (proof Proof, err error) {
	defer func() {
		if recover() != nil { // the library indexes past the end of some malformed tickets
			proof = Proof{}
			err = errMalformed
		}
	}()

	request, err := parse(encoded)
	if err != nil {
		return Proof{}, err
	}

	key, err := a.verify(request, client)
	if err != nil {
		return Proof{}, err
	}

	ticket, err := a.read(&request.Ticket, key)
	if err != nil {
		return Proof{}, err
	}
	return Proof{Ticket: ticket, Authenticator: string(request.EncryptedAuthenticator.Cipher)}, nil
}

// verify decrypts a request's ticket in place, and returns the key that did so. It is an error unless
// the ticket is good here and now.
func (a *Acceptor) verify(request *messages.APReq, client netip.Addr) (types.EncryptionKey, error) {
	alone, err := a.keyFor(request.Ticket)
	if err != nil {
		return types.EncryptionKey{}, err
	}

	ok, err := request.Verify(alone, MaxSkew, types.HostAddressFromNetIP(client.AsSlice()), nil)
	if ok && err == nil {
		return alone.Entries[0].Key, nil
	}

	failure, _ := errors.AsType[messages.KRBError](err)
	return types.EncryptionKey{}, errors.New("the Kerberos ticket is not good: " + errorcode.Lookup(failure.ErrorCode))
}

// read returns what a verified ticket says, if it is that of a person in the directory. It goes by the
// ticket's realm, which is the KDC's word; the authenticator's is only the client's.
func (a *Acceptor) read(ticket *messages.Ticket, key types.EncryptionKey) (identity.Ticket, error) {
	content := &ticket.DecryptedEncPart
	user, suffix, isPerson := splitName(content.CName, content.CRealm)

	switch {
	case !isWebService(ticket.SName.NameString):
		return identity.Ticket{}, errors.New("the Kerberos ticket is not for an HTTP service")
	case !slices.Contains(a.Realms, content.CRealm):
		return identity.Ticket{}, fmt.Errorf("the realm %s is not among kerberos.realms", content.CRealm)
	case !isPerson:
		return identity.Ticket{}, fmt.Errorf("the principal %s is not a plain user name", content.CName.PrincipalNameString())
	}

	sid, err := sidOf(content.AuthorizationData, key)
	if err != nil {
		return identity.Ticket{}, err
	}
	return identity.Ticket{User: user, Suffix: suffix, Realm: content.CRealm, SID: sid, AuthTime: content.AuthTime}, nil
}

// splitName takes a plain name, whose suffix is the realm, or an enterprise name such as "ann@example.org".
func splitName(principal types.PrincipalName, realm string) (user, suffix string, ok bool) {
	if len(principal.NameString) != 1 {
		return "", "", false
	}

	user = principal.NameString[0]
	suffix = realm
	if principal.NameType == nametype.KRB_NT_ENTERPRISE && strings.Contains(user, "@") {
		user, suffix, _ = strings.Cut(user, "@")
	}
	return user, suffix, user != "" && !strings.ContainsAny(user+suffix, `@\`)
}

// parse decodes a Kerberos token, with or without SPNEGO around it.
func parse(encoded string) (*messages.APReq, error) {
	raw, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return nil, errMalformed
	}

	var outer spnego.SPNEGOToken
	if err := outer.Unmarshal(raw); err == nil && outer.Init {
		raw = outer.NegTokenInit.MechTokenBytes
	}

	var inner spnego.KRB5Token
	if err := inner.Unmarshal(raw); err != nil || !inner.IsAPReq() {
		return nil, errMalformed
	}
	return &inner.APReq, nil
}
