package policy

import (
	"errors"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// hookPrefix starts a hook principal. Alone it is the holder of all permits that name a hook.
const hookPrefix = "hook:"

// maxHookCalls bounds the questions that one decision may put to hooks.
const maxHookCalls = 16

// A HookCall is a question about a person that only an application can answer.
// One from a rule has the request; one from a permit has the privilege.
type HookCall struct {
	Hook        string `json:"hook"`
	Value       string `json:"value,omitempty"`
	Application string `json:"application"`
	Method      string `json:"method,omitempty"`
	Host        string `json:"host,omitempty"`
	Path        string `json:"path,omitempty"`
	Privilege   string `json:"privilege,omitempty"`
	Scope       string `json:"scope,omitempty"` // empty for "on any scope"
}

// An Asker calls a hook and returns its answer. An error means that the answer is unknown.
type Asker func(who *identity.Identity, call HookCall) (bool, error)

// splitHook parses NAME or NAME=VALUE, which is what follows "hook:". The name comes back case-folded.
func splitHook(text string) (name, value string, err error) {
	name, value, hasValue := strings.Cut(text, "=")
	name = strings.TrimSpace(name)
	value = strings.TrimSpace(value)

	if ValidateName(name) != nil || (hasValue && value == "") {
		return "", "", errors.New("write it as hook:NAME or hook:NAME=VALUE")
	}
	return caseless.Fold(name), value, nil
}

// hookOf returns the hook that a permit names, if any.
func hookOf(holder string, g *grant) (name, value string) {
	if holder != hookPrefix {
		return "", ""
	}

	_, text := splitPrincipal(g.principal)
	name, value, _ = splitHook(text) // it has been compiled
	return name, value
}

// An assumption is what a judge takes a hook to say that has not been asked.
type assumption uint8

const (
	worstCase assumption = iota // whatever hinders the person: no to an allow row, yes to a deny row
	bestCase                    // whatever helps them
)

// A hookState lets a judge decide with no I/O, from the answers so far and an assumption about the rest.
type hookState struct {
	answers map[HookCall]bool
	assume  assumption
	assumed *HookCall // the first call without an answer in the judging under way
}

func (h *hookState) remember(call HookCall, answer bool) {
	if h.answers == nil {
		h.answers = map[HookCall]bool{}
	}
	h.answers[call] = answer
}

// hookHolds reports whether a hook says yes, or is assumed to. It calls no hook.
// Effect is what a yes would do: Allow for a permit or an allow row, Deny for a deny row.
func (j *judge) hookHolds(call HookCall, effect string) bool {
	if j.who.Identity == nil {
		return false // hooks are asked only about people who have signed in
	}

	helpfulAnswer := effect == Allow
	if strings.Contains(call.Value, anyName) || strings.Contains(call.Scope, anyName) {
		return !helpfulAnswer // no one answer holds for every name
	}
	if answer, known := j.hooks.answers[call]; known {
		return answer
	}

	if j.hooks.assumed == nil {
		j.hooks.assumed = new(call)
	}
	if j.hooks.assume == bestCase {
		return helpfulAnswer
	}
	return !helpfulAnswer
}

// withHooks runs decide until its result is certain, and asks only the hooks on which that depends.
//
// A hook is a network call, and may fail, so each round first tries to do without. If the person
// passes in the worst case, or fails in the best, no answer could matter. Otherwise it asks the
// first hook whose answer it had to assume, and starts again.
//
// Take "allow hook:enrolled" beside "allow user:ann" and "deny user:bob". Ann passes even if the
// hook says no, and Bob fails even if it says yes. It is asked only about other people.
func (j *judge) withHooks(ask Asker, decide func() Decision) Decision {
	for {
		j.hooks.assume = worstCase
		worst := decide()
		if worst.Outcome != Denied || worst.assumed == nil {
			worst.assumed = nil
			return worst
		}

		j.hooks.assume = bestCase
		best := decide()
		if best.Outcome != Allowed {
			best.assumed = nil
			return best
		}

		if ask == nil || len(j.hooks.answers) == maxHookCalls {
			return Decision{Outcome: Unavailable, Reason: "it depends on hooks that cannot be asked, or on too many"}
		}
		call := *worst.assumed
		answer, err := ask(j.who.Identity, call)
		if err != nil {
			return Decision{Outcome: Unavailable, Reason: "the hook " + call.Hook + " failed: " + err.Error()}
		}
		j.hooks.remember(call, answer)
	}
}
