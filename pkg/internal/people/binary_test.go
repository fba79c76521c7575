package people

import (
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
)

func TestBytesAreTheSameFromRedis(t *testing.T) {
	b := newBed(t)
	values := []string{"\xff\x00\x80", "\xfe\x00\x80"}
	b.directory.Change("bob", func(p *directorytest.Person) {
		p.Attributes = identity.Attributes{"badge": values}
		p.Matching.Normalizes = true
	})
	b.expect(b.Cache, "Bob")

	who, err := b.instance().ByName(t.Context(), "bob")
	if err != nil || !slices.Equal(who.Attributes["badge"], values) || !who.Matching.Normalizes {
		t.Errorf("got %+v, %v", who, err)
	}
	b.expectSearches(1)
}
