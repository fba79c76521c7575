package directory

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// Describe returns an account's profile with all its groups, or an error: never a part.
func (d *Directory) Describe(ctx context.Context, account *Account) (identity.Profile, error) {
	profile := account.profile()

	err := d.search(ctx, func(c *conn, l *layout) (err error) {
		profile.Attributes, err = c.attributesOf(account.entry, d.config.Attributes)
		if err != nil {
			return err
		}

		profile.Groups, err = c.groupsOf(l, account.entry)
		if err != nil {
			return err
		}

		return c.markAmbiguous(l, profile.Groups, d.config.SuperadminGroups)
	})
	if err != nil {
		return identity.Profile{}, err
	}

	return profile, nil
}

// profile returns the part of a profile that needs no further search.
func (a *Account) profile() identity.Profile {
	id := a.value("entryUUID")
	if id == "" {
		id = asText("objectGUID", a.value("objectGUID"))
	}

	return identity.Profile{
		User:  a.User,
		DN:    a.entry.DN,
		ID:    id,
		Name:  displayName(a.entry),
		Email: a.value("mail"),
	}
}

func displayName(person *ldap.Entry) string {
	if name := person.GetEqualFoldAttributeValue("displayName"); name != "" {
		return name
	}
	return person.GetEqualFoldAttributeValue("cn")
}

// attributesOf returns all values of the named attributes, as text.
func (c *conn) attributesOf(entry *ldap.Entry, names []string) (map[string][]string, error) {
	attributes := map[string][]string{}
	for _, name := range names {
		values, err := c.values(entry, name)
		if err != nil {
			return nil, err
		}

		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = asText(name, value)
		}
		attributes[name] = texts
	}

	return attributes, nil
}

// asText gives Active Directory's binary identifiers the form that its tools show. Other values
// pass through.
func asText(attribute, value string) string {
	raw := []byte(value)
	switch {
	case strings.EqualFold(attribute, "objectGUID") && len(raw) == guidSize:
		return formatGUID(raw)
	case strings.EqualFold(attribute, "objectSid") && isSID(raw):
		return formatSID(raw)
	default:
		return value
	}
}

const guidSize = 16

// formatGUID writes a GUID, whose first three parts are stored little-endian.
func formatGUID(raw []byte) string {
	little := binary.LittleEndian
	return fmt.Sprintf("%08x-%04x-%04x-%x-%x",
		little.Uint32(raw), little.Uint16(raw[4:]), little.Uint16(raw[6:]), raw[8:10], raw[10:])
}

// A binary SID has a header, and then little-endian numbers. The header is a byte for the revision,
// a byte that counts the numbers, and six big-endian bytes for the authority.
const (
	sidHeaderSize = 8
	sidNumberSize = 4
)

// isSID reports whether raw is a SID with at least one number.
func isSID(raw []byte) bool {
	if len(raw) < sidHeaderSize+sidNumberSize {
		return false
	}

	return len(raw) == sidHeaderSize+sidNumberSize*int(raw[1])
}

// formatSID writes a SID as in "S-1-5-32-544".
func formatSID(raw []byte) string {
	revision := raw[0]
	authority := binary.BigEndian.Uint64(raw) & (1<<48 - 1)

	parts := []string{"S", strconv.Itoa(int(revision)), strconv.FormatUint(authority, 10)}
	for number := range slices.Chunk(raw[sidHeaderSize:], sidNumberSize) {
		parts = append(parts, strconv.FormatUint(uint64(binary.LittleEndian.Uint32(number)), 10))
	}
	return strings.Join(parts, "-")
}
