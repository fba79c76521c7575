package directory

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
)

// Describe returns an account's profile with all its groups, or an error: never a part.
func (d *Directory) Describe(ctx context.Context, account *Account) (identity.Profile, error) {
	value := account.entry.GetEqualFoldAttributeValue
	profile := identity.Profile{
		User:       account.User,
		DN:         account.entry.DN,
		ID:         cmp.Or(value("entryUUID"), asText("objectGUID", value("objectGUID"))),
		Name:       cmp.Or(value("displayName"), value("cn")),
		Email:      value("mail"),
		Attributes: map[string][]string{},
	}
	err := d.search(ctx, func(c *conn, l *layout) (err error) {
		for _, name := range d.config.Attributes {
			values, err := c.values(account.entry, name)
			if err != nil {
				return err
			}
			profile.Attributes[name] = make([]string, len(values))
			for i, value := range values {
				profile.Attributes[name][i] = asText(name, value)
			}
		}
		if profile.Groups, err = c.groupsOf(l, account.entry); err != nil {
			return err
		}
		return c.markAmbiguous(l, profile.Groups, d.config.SuperadminGroups)
	})
	if err != nil {
		return identity.Profile{}, err
	}
	return profile, nil
}

// asText gives Active Directory's binary identifiers the form that its tools show.
func asText(attribute, value string) string {
	raw, little := []byte(value), binary.LittleEndian
	switch {
	case strings.EqualFold(attribute, "objectGUID") && len(raw) == 16:
		return fmt.Sprintf("%08x-%04x-%04x-%x-%x", little.Uint32(raw), little.Uint16(raw[4:]), little.Uint16(raw[6:]), raw[8:10], raw[10:])
	case strings.EqualFold(attribute, "objectSid") && isSID(raw):
		parts := []string{"S", strconv.Itoa(int(raw[0])), strconv.FormatUint(binary.BigEndian.Uint64(raw)&(1<<48-1), 10)}
		for rest := raw[8:]; len(rest) > 0; rest = rest[4:] {
			parts = append(parts, strconv.FormatUint(uint64(little.Uint32(rest)), 10))
		}
		return strings.Join(parts, "-")
	}
	return value
}

func isSID(raw []byte) bool { return len(raw) >= 12 && len(raw) == 8+4*int(raw[1]) }
