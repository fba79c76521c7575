package directory

import (
	"context"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// Describe returns an account's profile with all its groups, or an error: never a part.
func (d *Directory) Describe(ctx context.Context, account *Account) (identity.Profile, error) {
	profile := account.profile()

	err := d.search(ctx, func(c *conn, l *layout) (err error) {
		profile.Matching = l.matching
		profile.Attributes, err = c.attributesOf(l, account.entry, d.config.Attributes)
		if err != nil {
			return err
		}

		profile.Unreadable, err = c.unreadableAmong(account, profile.Attributes)
		if err != nil {
			return err
		}

		profile.Aliases, profile.SharedNames, err = c.otherNames(l, account)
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
	profile := identity.Profile{
		User:  a.User,
		DN:    a.entry.DN,
		Name:  displayName(a.entry),
		Email: a.value("mail"),
	}

	a.identify(&profile)
	return profile
}

// otherNames parts an account's aliases into those that are its own, and those that another entry has too.
func (c *conn) otherNames(l *layout, account *Account) (own, shared []string, err error) {
	isShared := func(names ...string) (bool, error) {
		entries, err := c.people(l, equalsAny(l.userAttribute, names), 2, noAttributes)
		return len(entries) > 1, explainSearch(err, l.userBase)
	}

	for names := range slices.Chunk(account.Aliases, filtersPerSearch) {
		anyShared, err := isShared(names...)
		if err != nil {
			return nil, nil, err
		}
		if !anyShared {
			own = append(own, names...)
			continue
		}

		for _, name := range names {
			thisShared, err := isShared(name)
			switch {
			case err != nil:
				return nil, nil, err
			case thisShared:
				shared = append(shared, name)
			default:
				own = append(own, name)
			}
		}
	}

	return own, shared, nil
}

func displayName(person *ldap.Entry) string {
	if name := person.GetEqualFoldAttributeValue("displayName"); name != "" {
		return name
	}
	return person.GetEqualFoldAttributeValue("cn")
}
