// Package policy decides who may do what. It does no I/O.
//
// A Policy is immutable, so any number of requests may read it without a lock.
// An Editor takes rows as they are stored (Application, Rule, Permit, Member)
// and makes a new Policy that shares all that did not change: a first load and
// a one-row update take the same route.
//
// Decide judges a request whose sender is known. Admit does the same for the gate, and asks who
// sent it only if that matters. They go in this order:
//
//	decide.go      (in Admit) as an anonymous visitor first, and then as the caller
//	site.go        which application owns the host and path
//	readings.go    every reading of the path must pass
//	resources.go   so must a Destination, and (beneath.go) what lies in a folder
//	trie.go        which patterns match a reading, most specific first
//	precedence.go  which of those patterns have a say
//	judge.go       which of their rows apply and hold
//	has.go         whether a permit satisfies has:
//	hook.go        which hooks have to be asked
//
// audience.go lists who can open a URL, by the same precedence.
// lint.go warns of rules that are valid but probably not what was meant, and
// gap.go of those that protect less than they seem to. budget.go keeps the work of both in proportion to the rows.
package policy
