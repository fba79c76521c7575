package doctor

import (
	"cmp"
	"context"
	"strings"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/policy"
)

const groupsCure = "check ldap.group_base_dn, and that ldap.bind_dn may read groups and their members"

// servers checks each URL by itself, since failover would hide a bad one. It reports whether any works.
func (e *examination) servers(ctx context.Context) (usable bool) {
	if len(e.settings.LDAP.URLs) == 0 {
		e.find("directory", Failed, "%v", config.ErrNoDirectory)
	}

	for _, url := range e.settings.LDAP.URLs {
		if e.server(ctx, url) {
			usable = true
		}
	}
	return usable
}

// server checks one URL, and reports whether people can be found there.
func (e *examination) server(ctx context.Context, url string) (usable bool) {
	server, err := e.serverAlone(url)
	if err != nil {
		e.find("directory", Failed, "%v", err)
		return false
	}
	defer server.Close()

	survey, err := server.Survey(ctx)
	if err != nil {
		e.find("directory", Failed, "%v", err)
		return false
	}
	if !survey.HasPeople {
		e.find("directory", Failed, "%s: no people with %s were found under %s; check ldap.base_dn, ldap.user_attribute and "+
			"ldap.user_filter, and that ldap.bind_dn may read them", url, survey.UserAttribute, describeBase(e.settings.LDAP.BaseDN))
		return false
	}

	e.find("directory", OK, "%s is %s; people are found by %s", url, survey.Kind, survey.UserAttribute)
	if !survey.HasGroups {
		e.find("groups", Failed, "%s: no groups found under %s; %s", url, describeBase(survey.GroupBase), groupsCure)
	}

	e.states(ctx, server, url)
	return true
}

func describeBase(dn string) string { return cmp.Or(dn, "the empty base") }

// serverAlone returns the directory at one URL, without failover.
func (e *examination) serverAlone(url string) (*directory.Directory, error) {
	alone := e.settings.LDAP
	alone.URLs = []string{url}
	alone.Diagnose = true
	return directory.New(alone)
}

func (e *examination) groups(ctx context.Context) {
	warnings, _ := e.service.GroupWarnings(ctx, control.Operator("doctor"), "", e.settings.Superadmins) // an operator may
	for _, warning := range warnings {
		e.find("groups", Warning, "%s", warning)
	}

	for _, principal := range e.settings.Superadmins {
		_, name := policy.Named(principal)
		if name == "" {
			continue
		}

		if dns, _ := e.service.Directory.GroupsNamed(ctx, name); len(dns) > 1 {
			e.find("superadmins", Failed,
				"%s counts for nobody, because these groups share the name: %s; write group: and one of those DNs",
				principal, strings.Join(dns, " and "))
		}
	}
}
