package admin

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// planTokens makes the tokens follow the applications that the edit adds, removes and renames.
// Renames has the new names by the old ones, and may be nil.
//
// A token names its applications, so it loses each name that comes to mean another application.
// That holds for an added name too, as plain SQL removes an application and leaves its tokens.
func (e *edit) planTokens(renames map[string]string) error {
	successors := e.successors(renames)
	if len(successors) == 0 || e.tx == nil {
		return nil
	}

	tokens, err := e.tx.Tokens(e.ctx)
	if err != nil {
		return err
	}

	lost := map[string][]string{} // tokens, by the name that they lose
	for _, t := range tokens {
		var kept []string
		for _, name := range t.Applications {
			successor, isAffected := successors[name]
			switch {
			case !isAffected:
				kept = append(kept, name)
			case successor != "":
				kept = append(kept, successor)
			default:
				lost[name] = append(lost[name], t.ID+ownerClause(t))
			}
		}
		e.setTokenApplications(t, kept)
	}

	e.warnOfLostTokens(lost)
	return nil
}

// successors returns what tokens are to have in the place of some names; empty for nothing.
func (e *edit) successors(renames map[string]string) map[string]string {
	successors := map[string]string{}
	added := e.owners(Added, store.ApplicationsTable)
	removed := e.owners(Removed, store.ApplicationsTable)
	for _, name := range slices.Concat(added, removed, e.replaced) {
		successors[name] = ""
	}
	for _, newName := range renames {
		successors[newName] = ""
	}

	maps.Copy(successors, renames)
	return successors
}

// replacedNames returns the applications that a run of changes removed, and later created anew with
// other settings. One that a single revision deleted and inserted is the same: feeds update that way.
func (e *edit) replacedNames(changes []store.Change) []string {
	removedIn := map[string]int64{} // revisions, by name
	isRecreated := map[string]bool{}

	for _, change := range changes {
		switch {
		case change.Table != store.ApplicationsTable:
		case change.After == nil:
			removedIn[store.Column(change.Before, "name")] = change.Revision
		case change.Before == nil:
			name := store.Column(change.After, "name")
			if revision, wasRemoved := removedIn[name]; wasRemoved && revision != change.Revision {
				isRecreated[name] = true
			}
		}
	}

	return slices.DeleteFunc(e.owners(Changed, store.ApplicationsTable), func(name string) bool { return !isRecreated[name] })
}

// setTokenApplications changes what a token is for, and deletes it if that is nothing.
func (e *edit) setTokenApplications(t token.Token, applications []string) {
	if slices.Equal(applications, t.Applications) {
		return
	}

	before := strings.Join(t.Applications, ",")
	change := Change{Action: Removed, Table: store.TokensTable, Owner: cmp.Or(t.User, before), Row: describeToken(t.ID, before)}
	write := func() error { return e.tx.DeleteToken(e.ctx, t.ID) }

	if len(applications) > 0 {
		slices.Sort(applications)
		after := strings.Join(applications, ",")

		change.Action = Changed
		change.Owner = cmp.Or(t.User, after)
		change.Row += " -> " + describeToken(t.ID, after)
		write = func() error { return e.tx.SetTokenApplications(e.ctx, t.ID, applications) }
	}

	e.note(change)
	e.writes.tokens = append(e.writes.tokens, write)
}

func describeToken(id, applications string) string { return "token " + id + " for " + applications }

func ownerClause(t token.Token) string {
	if t.User == "" {
		return " (the application's own)"
	}
	return " (" + t.User + ")"
}

func (e *edit) warnOfLostTokens(lost map[string][]string) {
	for _, name := range slices.Sorted(maps.Keys(lost)) {
		format := "these tokens stop working for %s, and no undo brings them back: %s"
		if e.before.Application(name) == nil {
			format = "these tokens were for an earlier application named %s, and do not pass to this one: %s"
		}
		e.warn(fmt.Sprintf(format, name, listSome(lost[name])))
	}
}

// warnOfUnrestoredTokens says so if the edit brings back an application that lost tokens in some changes.
func (e *edit) warnOfUnrestoredTokens(changes []store.Change, renames map[string]string) {
	hadTokens := map[string]bool{}
	for _, change := range changes {
		if change.Table != store.TokensTable {
			continue
		}
		for name := range strings.SplitSeq(store.Column(change.Before, "applications"), ",") {
			hadTokens[name] = true
		}
	}
	for _, name := range renames {
		delete(hadTokens, name)
	}

	for _, name := range e.owners(Added, store.ApplicationsTable) {
		if hadTokens[name] {
			e.warn(fmt.Sprintf("%s comes back without its tokens; make new ones", name))
		}
	}
}

// listSome joins the first few items, and counts the rest.
func listSome(items []string) string {
	const few = 20
	if len(items) <= few {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:few], ", "), len(items)-few)
}
