package control

import (
	"errors"
	"fmt"
)

// An Error is the caller's to mend, and its text is theirs to read.
type Error struct {
	Kind    ErrorKind
	Message string
}

func (e *Error) Error() string { return e.Message }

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
	Busy        // others hold a lock, or the database is slow; the same request may succeed later
)

// IsKind reports whether err is an Error of some kind.
func IsKind(err error, kind ErrorKind) bool {
	known, ok := errors.AsType[*Error](err)
	return ok && known.Kind == kind
}

// Invalidf returns an Error for input that is not valid.
func Invalidf(format string, args ...any) error {
	return &Error{Kind: Invalid, Message: fmt.Sprintf(format, args...)}
}

// Forbiddenf returns an Error for something that the actor may not do.
func Forbiddenf(format string, args ...any) error {
	return &Error{Kind: Forbidden, Message: fmt.Sprintf(format, args...)}
}

// NotFoundf returns an Error for something that does not exist, as far as the actor may know.
func NotFoundf(format string, args ...any) error {
	return &Error{Kind: NotFound, Message: fmt.Sprintf(format, args...)}
}

// Conflictf returns an Error for a change that what is stored does not allow.
func Conflictf(format string, args ...any) error {
	return &Error{Kind: Conflict, Message: fmt.Sprintf(format, args...)}
}

// AsInvalid turns the error of a validation into an Error. Nil stays nil.
func AsInvalid(err error) error {
	if err != nil {
		return Invalidf("%v", err)
	}
	return nil
}
