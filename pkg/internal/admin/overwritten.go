package admin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// warnOfOverwrittenSettings names each setting that a file changes, if the console, the API or plain
// SQL gave it its present value. Unlike a row, a setting has no mark of its source, so the history tells.
func (e *edit) warnOfOverwrittenSettings(file *policyfile.File) error {
	changed := e.owners(Changed, store.ApplicationsTable)
	if len(changed) == 0 {
		return nil
	}

	history, err := e.tx.SettingsHistory(e.ctx)
	if err != nil {
		return err
	}

	for _, app := range file.Applications {
		if _, isChanged := slices.BinarySearch(changed, app.Name); isChanged {
			old := e.before.Application(app.Name)
			e.warnOfOverwritten(*old, completed(app.Application, old), lastEdits(history[app.Name]))
		}
	}
	return nil
}

func (e *edit) warnOfOverwritten(old, app policy.Application, edits map[string]store.SettingsChange) {
	const unset = "nothing"
	before := settingsByKey(old)
	after := settingsByKey(app)

	for _, key := range differingKeys(before, after) {
		last, isKnown := edits[key]
		if !isKnown || isCommand(last.Actor) {
			continue
		}

		message := fmt.Sprintf("%s of %s changes from %s to %s, which overwrites what %s did in revision %d; "+
			"to keep that, make the file agree with it",
			key, app.Name, cmp.Or(before[key], unset), cmp.Or(after[key], unset), last.Actor, last.Revision)
		e.warn(message, policyfile.Part{Application: app.Name})
	}
}

// isCommand reports whether an actor in the history ran a command, which is how a file is applied.
func isCommand(actor string) bool { return actor == "cli" || strings.HasPrefix(actor, "cli:") }

// lastEdits returns, for each key of settingsByKey, the last change to its value.
func lastEdits(history []store.SettingsChange) map[string]store.SettingsChange {
	edits := map[string]store.SettingsChange{}

	var before map[string]string
	for _, change := range history {
		after := settingsByKey(change.Settings)
		for _, key := range differingKeys(before, after) {
			edits[key] = change
		}
		before = after
	}
	return edits
}

// settingsByKey returns the settings that are set, in JSON. Each role has a key of its own, such as roles.editor.
func settingsByKey(app policy.Application) map[string]string {
	var values map[string]json.RawMessage
	_ = json.Unmarshal([]byte(describe(app)), &values) // describe wrote it

	var roles map[string]json.RawMessage
	_ = json.Unmarshal(values["roles"], &roles) // there may be none
	delete(values, "roles")

	byKey := map[string]string{}
	for key, value := range values {
		byKey[key] = string(value)
	}
	for role, privileges := range roles {
		byKey["roles."+role] = string(privileges)
	}
	return byKey
}

// differingKeys returns, in order, the keys whose values differ or that only one map has.
func differingKeys(a, b map[string]string) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)

	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return a[key] == b[key] })
}
