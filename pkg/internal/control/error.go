package control

import "fmt"

// An Error is the caller's to mend, and its text is theirs to read.
type Error struct {
	Kind    ErrorKind
	Message string
}

// An ErrorKind is what an API needs to choose a status.
type ErrorKind int

// The kinds of Error.
const (
	Invalid ErrorKind = iota
	Forbidden
	NotFound
	Conflict
	Stale       // the version that the caller read is no longer current
	Unversioned // the caller did not say which version they read
)

func (e *Error) Error() string { return e.Message }

func errorOf(kind ErrorKind) func(format string, args ...any) error {
	return func(format string, args ...any) error { return &Error{kind, fmt.Sprintf(format, args...)} }
}

var Invalidf, Forbiddenf, NotFoundf, Conflictf = errorOf(Invalid), errorOf(Forbidden), errorOf(NotFound), errorOf(Conflict)

// AsInvalid passes nil through.
func AsInvalid(err error) error {
	if err != nil {
		return Invalidf("%v", err)
	}
	return nil
}
