package doctor

import (
	"context"

	"github.com/postern/postern/pkg/internal/control"
)

func (e *examination) person(ctx context.Context, user string) {
	who, err := control.Person(ctx, e.service.Directory, user)
	if err != nil {
		e.find("person", Failed,
			"%v; check the name, the account, and ldap.base_dn, ldap.user_attribute and ldap.user_filter", err)
		return
	}

	e.Person = &who.Profile
	e.LocalGroups = e.policy.LocalGroups(who)
	e.find("person", OK, "%s can sign in, as %s", user, who.User)

	if len(who.Groups) == 0 {
		e.find("person", Warning, "no groups found for %s; if there should be some, %s", who.User, groupsCure)
	}
	for _, name := range e.settings.LDAP.Attributes {
		if len(who.Attributes[name]) == 0 {
			e.find("person", Warning,
				"%s shows no %s; check its spelling in ldap.attributes, and that ldap.bind_dn may read it", who.User, name)
		}
	}
}
