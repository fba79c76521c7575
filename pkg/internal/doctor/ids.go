package doctor

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// ids warns if an account cannot be told from a later one of the same name.
func (e *examination) ids(ctx context.Context) {
	dir, err := directory.New(e.settings.LDAP)
	if err != nil {
		return // reported with the servers
	}
	defer dir.Close()

	survey, err := dir.SurveyIDs(ctx)
	if err != nil {
		e.find("ids", Warning, "whether entries show a stable id could not be checked: %v", err)
		return
	}
	e.judgeIDs(ctx, survey)
}

func (e *examination) judgeIDs(ctx context.Context, survey directory.IDSurvey) {
	const otherwise = `otherwise run "postern user revoke NAME" whenever an account is deleted or renamed`

	if e.Person != nil && e.Person.ID == "" {
		survey.WithoutID = e.Person.DN
	}
	if survey.WithoutID != "" {
		e.find("ids", Warning, "%s shows no stable id, so its tokens and sign-ins may pass to a later account of the "+
			"same name; let ldap.bind_dn read %s if the server has it, and %s", survey.WithoutID, survey.IDAttribute, otherwise)
		return
	}

	if survey.Undated == "" {
		return
	}
	if credentials := e.credentialsWithoutID(ctx); credentials != "" {
		e.find("ids", Warning, "%s shows no time of creation, so %s may pass to a later account of the same name; "+
			"let ldap.bind_dn read %s, and %s", survey.Undated, credentials, survey.TimeAttribute, otherwise)
	}
}

// credentialsWithoutID names a kind of credential in use that has only its age to go by, or nothing.
func (e *examination) credentialsWithoutID(ctx context.Context) string {
	read := func(tx *store.Tx) ([]token.Token, error) { return tx.Tokens(ctx) }
	tokens, _ := control.Query(ctx, e.service.DB, read) // the database has a finding of its own

	switch {
	case slices.ContainsFunc(tokens, func(t token.Token) bool { return t.User != "" && t.UserID == "" }):
		return "the tokens that were made without an id"
	case e.settings.Kerberos.Keytab != "":
		return "a Kerberos ticket without a SID"
	default:
		return ""
	}
}
