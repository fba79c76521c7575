package identity

import (
	"encoding/json"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A StoredProfile is a Profile whose JSON gives back all of it, byte for byte.
type StoredProfile Profile

// storedJSON adds to a Profile's JSON, so that earlier releases can read it too.
type storedJSON struct {
	Profile
	Matching Matching `json:"matching,omitzero"`
	// Bytes is there if some text is not UTF-8. It is the profile again, with a character for each byte.
	Bytes *Profile `json:"bytes,omitempty"`
}

// MarshalJSON implements json.Marshaler.
func (s StoredProfile) MarshalJSON() ([]byte, error) {
	stored := storedJSON{Profile: Profile(s), Matching: s.Matching}

	isText := true
	stored.mapped(func(text string) string {
		isText = isText && utf8.ValidString(text)
		return text
	})
	if !isText {
		stored.Bytes = new(stored.mapped(fromLatin1))
	}
	return json.Marshal(stored)
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *StoredProfile) UnmarshalJSON(data []byte) error {
	var stored storedJSON
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}

	*s = StoredProfile(stored.Profile)
	if stored.Bytes != nil {
		*s = StoredProfile(stored.Bytes.mapped(toLatin1))
	}
	s.Matching = stored.Matching
	return nil
}

func fromLatin1(raw string) string {
	text, _ := charmap.ISO8859_1.NewDecoder().String(raw) // every byte has a character
	return text
}

func toLatin1(text string) string {
	raw, _ := charmap.ISO8859_1.NewEncoder().String(text) // it comes from fromLatin1
	return raw
}

// mapped returns a copy in which all text from the directory has been rewritten.
func (p Profile) mapped(rewrite func(string) string) Profile {
	p.User = rewrite(p.User)
	p.DN = rewrite(p.DN)
	p.ID = rewrite(p.ID)
	p.Name = rewrite(p.Name)
	p.Email = rewrite(p.Email)
	p.Attributes = p.Attributes.mapped(rewrite)
	p.Aliases = mapped(p.Aliases, rewrite)
	p.SharedNames = mapped(p.SharedNames, rewrite)

	p.Groups = mapped(p.Groups, func(g Group) Group {
		g.Name = rewrite(g.Name)
		g.DN = rewrite(g.DN)
		g.Aliases = mapped(g.Aliases, rewrite)
		return g
	})
	return p
}
