package policy

import (
	"errors"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// hookPrefix starts a hook principal. Alone it is the holder of all permits that name a hook.
const hookPrefix = "hook:"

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

// An Asker puts a HookCall. Its error says that there is no telling.
type Asker func(who *identity.Identity, call HookCall) (bool, error)

// splitHook takes what follows "hook:".
func splitHook(text string) (name, value string, err error) {
	name, value, hasValue := strings.Cut(text, "=")
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	if ValidateName(name) != nil || hasValue && value == "" {
		return "", "", errors.New("write it as hook:NAME or hook:NAME=VALUE")
	}
	return caseless.Fold(name), value, nil
}

// hookOf returns the hook that a permit names, if any.
func hookOf(holder string, g *grant) (name, value string) {
	if holder == hookPrefix {
		_, text := splitPrincipal(g.principal)
		name, value, _ = splitHook(text) // it has been compiled
	}
	return name, value
}

// hookState lets a judge decide with no I/O. For a hook that has not answered it
// assumes what is worst for the person, or, if hopeful, what is best.
type hookState struct {
	answers map[HookCall]bool
	hopeful bool
	assumed *HookCall // the first such call in the judging under way
}

// consult says whether a hook holds. A yes helps the person unless the row denies.
func (j *judge) consult(call HookCall, helps bool) bool {
	if j.who.Identity == nil {
		return false
	}
	if strings.Contains(call.Value, anyName) || strings.Contains(call.Scope, anyName) {
		return !helps // no one answer holds for every name
	}
	call.Application = j.app.name
	if answer, known := j.hooks.answers[call]; known {
		return answer
	}
	if j.hooks.assumed == nil {
		j.hooks.assumed = new(call)
	}
	return helps == j.hooks.hopeful
}

// withHooks asks only the hooks on which the result depends. If the person
// passes on the worst assumptions, or fails on the best, no answer could matter.
func (j *judge) withHooks(ask Asker, decide func() Decision) Decision {
	for {
		worst := decide()
		if worst.assumed == nil || worst.Outcome != Denied {
			worst.assumed = nil
			return worst
		}
		j.hooks.hopeful = true
		best := decide()
		if j.hooks.hopeful = false; best.Outcome != Allowed {
			best.assumed = nil
			return best
		}
		if ask == nil || len(j.hooks.answers) == maxHookCalls {
			return Decision{Outcome: Unavailable, Reason: "it depends on hooks that cannot be asked, or on too many"}
		}
		answer, err := ask(j.who.Identity, *worst.assumed)
		if err != nil {
			return Decision{Outcome: Unavailable, Reason: "the hook " + worst.assumed.Hook + " failed: " + err.Error()}
		}
		if j.hooks.answers == nil {
			j.hooks.answers = map[HookCall]bool{}
		}
		j.hooks.answers[*worst.assumed] = answer
	}
}
