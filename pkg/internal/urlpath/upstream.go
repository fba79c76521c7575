package urlpath

import (
	"encoding/json"
	"errors"
	"strings"
)

// A Pin says whether an upstream is known to take a step.
type Pin string

// The zero Pin judges a path both with and without the step.
const (
	Either Pin = ""
	Always Pin = "true"
	Never  Pin = "false"
)

// MarshalJSON writes true or false.
func (p Pin) MarshalJSON() ([]byte, error) { return json.Marshal(p == Always) }

// UnmarshalJSON reads true or false.
func (p *Pin) UnmarshalJSON(data []byte) error {
	*p = Pin(data)
	if *p != Always && *p != Never {
		return errors.New("a key of upstream is true or false, or is left out")
	}
	return nil
}

// Upstream holds what is known about how an application reads paths.
type Upstream struct {
	SplitsEncodedSlash Pin `json:"splits_encoded_slash,omitempty"`
	CutsParameters     Pin `json:"cuts_parameters,omitempty"`
	DecodesTwice       Pin `json:"decodes_twice,omitempty"`
	// IgnoresCase changes no segment, so it is left to whoever matches them.
	IgnoresCase Pin `json:"ignores_case,omitempty"`
	// WebDAV is set if DELETE, LOCK and PROPFIND act on all that lies beneath a path.
	WebDAV bool `json:"webdav,omitempty"`
}

// Shared keeps the pins on which u and other agree.
func (u Upstream) Shared(other Upstream) Upstream {
	agreed := func(a, b Pin) Pin {
		if a == b {
			return a
		}
		return Either
	}
	return Upstream{
		SplitsEncodedSlash: agreed(u.SplitsEncodedSlash, other.SplitsEncodedSlash),
		CutsParameters:     agreed(u.CutsParameters, other.CutsParameters),
		DecodesTwice:       agreed(u.DecodesTwice, other.DecodesTwice),
		IgnoresCase:        agreed(u.IgnoresCase, other.IgnoresCase),
	}
}

// A step is something that an upstream may do to a path, and which turns one reading into another.
type step struct {
	pin   Pin
	apply func(reading []string) []string
}

func (u Upstream) steps() []step {
	return []step{
		{u.SplitsEncodedSlash, splitAt("/")},
		{u.SplitsEncodedSlash, splitAt(`\`)},
		{u.CutsParameters, cutParameters},
		{u.DecodesTwice, decodeSegments},
	}
}

func splitAt(separator string) func([]string) []string {
	return func(reading []string) []string {
		next := make([]string, 0, len(reading))
		for _, segment := range reading {
			for part := range strings.SplitSeq(segment, separator) {
				if part != "" {
					next = append(next, part)
				}
			}
		}
		return next
	}
}

func cutParameters(reading []string) []string {
	next := make([]string, 0, len(reading))
	for _, segment := range reading {
		if before, _, _ := strings.Cut(segment, ";"); before != "" {
			next = append(next, before)
		}
	}
	return next
}

func decodeSegments(reading []string) []string {
	next := make([]string, len(reading))
	for i, segment := range reading {
		next[i], _ = decode(segment)
	}
	return next
}
