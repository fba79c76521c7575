package identity

import (
	"slices"
	"testing"
	"time"
)

func TestWhoseACredentialIs(t *testing.T) {
	noon := time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)
	before := noon.Add(-time.Millisecond)

	full := Profile{ID: "uuid", OtherIDs: []string{"nsUniqueId:n", CreationID(noon)}, Created: noon}
	stock := Profile{ID: "nsUniqueId:n"}
	dated := Profile{OtherIDs: []string{CreationID(noon)}, Created: noon}

	for _, c := range []struct {
		name    string
		profile Profile
		id      string
		given   time.Time
		want    Match
	}{
		{"the same id", full, "uuid", noon, SameAccount},
		{"an id from when less was readable", full, "nsUniqueId:n", noon, SameAccount},
		{"the id outranks the clocks", full, "uuid", before, SameAccount},
		{"another id", full, "other", noon, Namesake},
		{"another id of a second kind", full, "nsUniqueId:other", noon, Namesake},
		{"an id that is hidden now", stock, "uuid", noon, NoTelling},
		{"all ids are hidden now", Profile{}, "nsUniqueId:n", noon, NoTelling},
		{"a hidden id, but older than the entry", dated, "uuid", before, Namesake},
		{"no id, from the entry's first second", full, "", noon, SameAccount},
		{"no id, and older than the entry", full, "", before, Namesake},
		{"no id, and older than the name's passing on", Profile{Inherited: noon}, "", before, Namesake},
		{"nothing to go by", Profile{}, "", before, SameAccount},
		{"the directory's clock is ahead", dated, dated.CredentialID(), before, SameAccount},
		{"another time of creation", dated, CreationID(before), noon, Namesake},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := c.profile.Match(c.id, c.given); got != c.want {
				t.Errorf("got %d, want %d", got, c.want)
			}
		})
	}
}

func TestNoRevocationGoesByATimeOfCreation(t *testing.T) {
	profile := Profile{User: "Bob", ID: "uuid", OtherIDs: []string{CreationID(time.Now())}, Aliases: []string{"Rob"}}

	if got := profile.RevocationKeys(); !slices.Equal(got, []string{"bob", "ID uuid", "ALIAS rob"}) {
		t.Errorf("got %q", got)
	}
}
