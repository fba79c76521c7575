package doctor

import (
	"context"
	"errors"
	"slices"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

// person says what signing in would do, and what the person resolves to.
func (e *examination) person(ctx context.Context, user string) {
	account, err := e.service.Directory.Find(ctx, user)
	if identity.IsRejection(err) {
		e.find("person", Failed,
			"%q cannot sign in: %v; check the name, and ldap.base_dn, ldap.user_attribute and ldap.user_filter", user, err)
		return
	}

	if err == nil {
		err = e.account(ctx, user, account)
	}

	switch {
	case identity.IsRejection(err):
		e.find("person", Failed, "%q cannot sign in: %v; check the account", user, err)
	case err != nil:
		e.find("person", Failed, "the directory is unavailable: %v", err)
	}
}

// account takes the steps of signing in that follow finding the entry, but for the bind.
func (e *examination) account(ctx context.Context, user string, account *directory.Account) error {
	unreadable := e.service.Directory.CheckUsable(ctx, account)
	if unreadable != nil && !errors.Is(unreadable, directory.ErrUnreadable) {
		return unreadable
	}

	forecast, err := e.service.Directory.Forecast(ctx, account)
	if err != nil {
		return err
	}

	profile, err := e.service.Directory.Describe(ctx, account)
	if err != nil {
		return err
	}

	if unreadable != nil {
		e.find("person", Failed, "the password of %s works if the directory accepts it, but the sign-in page, tokens and "+
			"tickets get 503, because %v", user, unreadable)
	} else {
		e.verdict(user, profile.User, forecast)
	}

	e.profile(identity.New(profile))
	return nil
}

// verdict says "can sign in" only if nothing is against it, and nothing is hidden.
func (e *examination) verdict(typed, user string, forecast directory.Forecast) {
	switch {
	case forecast.Refusal != "":
		e.find("person", Failed, "%q cannot sign in with a password: %s; tokens, cookies and tickets still work",
			typed, forecast.Refusal)
	case len(forecast.Doubts) == 0:
		e.find("person", OK, "%s can sign in, as %s", typed, user)
	default:
		e.find("person", OK, "%s is found, as %s, and nothing that can be read stops the account", typed, user)
		for _, doubt := range forecast.Doubts {
			e.find("person", Warning, "the password of %s may be refused: %s", user, doubt)
		}
	}
}

func (e *examination) profile(who *identity.Identity) {
	e.Person = &who.Profile
	e.LocalGroups = e.policy.LocalGroups(who)

	if len(who.Groups) == 0 {
		e.find("person", Warning, "no groups found for %s; if there should be some, %s", who.User, groupsCure)
	}
	for _, name := range e.settings.LDAP.Attributes {
		switch {
		case slices.Contains(who.Unreadable, name):
			e.find("person", Warning,
				"the service account may not read %s of %s, so every deny rule on it holds for them; let ldap.bind_dn read it",
				name, who.User)
		case len(who.Attributes[name]) == 0:
			e.find("person", Warning,
				"%s shows no %s; check its spelling in ldap.attributes, and that ldap.bind_dn may read it", who.User, name)
		}
	}
}
