package directory

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// surveyedPeople is how many people SurveyStates looks at. One would not do: an account may read more
// of itself, and of administrators, than of others.
const surveyedPeople = 25

// A StateSurvey is what the service account cannot see of the state of accounts, for diagnosis.
type StateSurvey struct {
	// Unreadable is the error that CheckUsable gives for someone, or nil.
	Unreadable error
	// Warnings say what else goes unseen, each with its cure.
	Warnings []string
}

// SurveyStates finds out from some people's entries what the service account may not read.
func (d *Directory) SurveyStates(ctx context.Context) (survey StateSurvey, err error) {
	err = d.search(ctx, func(c *conn, l *layout) error {
		survey = StateSurvey{}

		accounts, err := d.sampleAccounts(c, l)
		if isTooCostly(err) {
			survey.Warnings = []string{"the server lists no people, so what can be read of accounts is unchecked; " +
				"run: postern doctor USER"}
			return nil
		}
		if err != nil || len(accounts) == 0 {
			return err
		}

		for _, account := range accounts {
			hidden, err := c.hiddenState(account)
			if err != nil {
				return err
			}
			if len(hidden) > 0 {
				survey.Unreadable = d.unreadableError(account, hidden)
				break
			}
		}

		survey.Warnings, err = d.stateWarnings(c, accounts[len(accounts)-1])
		return err
	})
	return survey, err
}

// sampleAccounts returns some people, other than the service account.
func (d *Directory) sampleAccounts(c *conn, l *layout) ([]*Account, error) {
	entries, err := c.samplePeople(l, l.anyPerson(), surveyedPeople, l.userAttributes...)
	if err != nil {
		return nil, err
	}

	var accounts []*Account
	for _, entry := range entries {
		if !strings.EqualFold(entry.DN, d.config.BindDN) {
			accounts = append(accounts, l.accountOf(entry))
		}
	}
	return accounts, nil
}

func (d *Directory) stateWarnings(c *conn, account *Account) ([]string, error) {
	warnings, err := d.blindSpots(c, account)
	if err != nil || !account.layout.hasPPolicy() {
		return warnings, err
	}

	defaults, err := c.possibleDefaults(account.layout)
	if len(defaults) > 1 {
		warnings = append(warnings, "which password policy is the default cannot be told, so the strictest of these counts "+
			"for tokens and cookies, even after a lock has run out: "+strings.Join(defaults, " and ")+
			"; delete those that are unused, or name each person's in pwdPolicySubentry")
	}
	return warnings, err
}

// possibleDefaults returns the DNs of the policies that may be the default, if they differ in how they lock.
func (c *conn) possibleDefaults(l *layout) ([]string, error) {
	policies, err := c.policiesBelow(l.context)
	if err != nil || len(policies) < 2 {
		return nil, err
	}

	policies, err = c.likelyDefaults(l, policies)
	if err != nil {
		return nil, err
	}

	var dns, terms []string
	for _, p := range policies {
		dns = append(dns, p.DN)
		duration := numberIn(p.Entry, "pwdLockoutDuration")
		terms = append(terms, fmt.Sprint(p.isTrue("pwdLockout"), duration, numberIn(p.Entry, "pwdMaxIdle")))
	}

	if len(slices.Compact(terms)) < 2 {
		return nil, nil
	}
	return dns, nil
}
