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
	User string // without the realm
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

	if err := a.verify(request, client); err != nil {
		return Proof{}, err
	}

	user, err := a.userOf(&request.Ticket)
	if err != nil {
		return Proof{}, err
	}
	return Proof{User: user, Authenticator: string(request.EncryptedAuthenticator.Cipher)}, nil
}

// verify decrypts a request's ticket in place, and returns an error unless it is good here and now.
func (a *Acceptor) verify(request *messages.APReq, client netip.Addr) error {
	ok, err := request.Verify(a.keytab, MaxSkew, types.HostAddressFromNetIP(client.AsSlice()), nil)
	if ok && err == nil {
		return nil
	}

	if failure, known := errors.AsType[messages.KRBError](err); known {
		return errors.New("the Kerberos ticket is not good: " + errorcode.Lookup(failure.ErrorCode))
	}
	return fmt.Errorf("no key in the keytab opens the ticket for %.100q, key version %d",
		request.Ticket.SName.PrincipalNameString(), request.Ticket.EncPart.KVNO)
}

// userOf returns the name in a verified ticket, if it is that of a person in the directory. It goes
// by the ticket's realm, which is the KDC's word; the authenticator's is only the client's.
func (a *Acceptor) userOf(ticket *messages.Ticket) (string, error) {
	realm := ticket.DecryptedEncPart.CRealm
	principal := ticket.DecryptedEncPart.CName

	switch {
	case !isWebService(ticket.SName.NameString):
		return "", errors.New("the Kerberos ticket is not for an HTTP service")
	case !slices.Contains(a.Realms, realm):
		return "", fmt.Errorf("the realm %s is not among kerberos.realms", realm)
	case len(principal.NameString) != 1 || strings.ContainsAny(principal.NameString[0], `@\`):
		return "", fmt.Errorf("the principal %s is not a plain user name", principal.PrincipalNameString())
	}
	return principal.NameString[0], nil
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
