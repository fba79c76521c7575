package authn

import (
	"context"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/token"
)

const maxBasicLength = 4 << 10

// BasicChallenge asks for a name and password (RFC 7617).
const BasicChallenge = `Basic realm="Postern", charset="UTF-8"`

var (
	basicChallenges    = []string{BasicChallenge}
	kerberosChallenges = []string{"Negotiate", BasicChallenge}
)

// Challenges returns the WWW-Authenticate lines of a 401. The caller must not change them.
func (s *Service) Challenges() []string {
	if s.Negotiates() {
		return kerberosChallenges
	}
	return basicChallenges
}

// byAuthorization signs in with a request's Authorization headers. One that is
// not meant for Postern leaves the caller anonymous.
func (s *Service) byAuthorization(ctx context.Context, headers []string, from Origin) (Caller, error) {
	if len(headers) == 0 {
		return Caller{}, nil
	}
	if len(headers) > 1 {
		return Caller{}, &identity.Rejection{Reason: "several Authorization headers"}
	}

	scheme, credentials := splitAuthorization(headers[0])
	switch {
	case strings.EqualFold(scheme, "Basic"):
		return s.byBasic(ctx, credentials, from)
	case strings.EqualFold(scheme, "Bearer") && token.Mentions(credentials):
		return s.byToken(ctx, credentials)
	case strings.EqualFold(scheme, "Negotiate") && s.Negotiates():
		return s.byTicket(ctx, credentials, from)
	}
	return Caller{}, nil
}

// IsOurs reports whether an Authorization header may hold credentials for
// Postern. It looks at each part between commas, as Envoy joins repeated headers.
func IsOurs(header string) bool {
	for part := range strings.SplitSeq(header, ",") {
		scheme, _ := splitAuthorization(part)
		if strings.EqualFold(scheme, "Basic") || strings.EqualFold(scheme, "Negotiate") {
			return true
		}
	}
	return token.Mentions(header)
}

// IsNegotiate reports whether an Authorization header is of that scheme.
func IsNegotiate(header string) bool {
	scheme, _ := splitAuthorization(header)
	return strings.EqualFold(scheme, "Negotiate")
}

func splitAuthorization(header string) (scheme, credentials string) {
	header = strings.TrimSpace(header)
	for i := range len(header) {
		if header[i] == ' ' || header[i] == '\t' {
			return header[:i], strings.TrimSpace(header[i:])
		}
	}
	return header, ""
}

// parseBasic reads the credentials that follow "Basic " (RFC 7617). The name
// ends at the first colon, and bytes that are not UTF-8 are Latin-1.
func parseBasic(encoded string) (Form, bool) {
	if len(encoded) > maxBasicLength {
		return Form{}, false
	}

	var buffer [128]byte
	decoded, err := base64.RawStdEncoding.AppendDecode(buffer[:0], []byte(strings.TrimRight(encoded, "=")))
	if err != nil {
		return Form{}, false
	}

	text := string(decoded)
	if !utf8.ValidString(text) {
		text, _ = charmap.ISO8859_1.NewDecoder().String(text) // every byte is a character there
	}

	name, password, ok := strings.Cut(text, ":")
	return Form{name, password}, ok
}
