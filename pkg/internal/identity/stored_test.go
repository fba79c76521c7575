package identity

import (
	"encoding/json"
	"reflect"
	"testing"
)

func roundTrip[T any](t *testing.T, value any) (back T) {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}

	if err := json.Unmarshal(data, &back); err != nil {
		t.Fatal(err)
	}
	return back
}

func profileWith(text string) Profile {
	return Profile{
		User: text, DN: text, ID: text, Name: text, Email: "zoë", Aliases: []string{text}, SharedNames: []string{text},
		Groups:     []Group{{Name: text, DN: text, Aliases: []string{text}, Ambiguous: true}},
		Attributes: Attributes{"a": {text, "%FF", "é"}, "none": {}},
		Matching:   Matching{Normalizes: true, Telephones: []string{"a"}},
	}
}

func TestAStoredProfileComesBackWhole(t *testing.T) {
	for _, profile := range []Profile{profileWith("zoë\x00"), profileWith("zo\xeb\x80\x00\xff"), {Groups: []Group{}}} {
		if back := Profile(roundTrip[StoredProfile](t, StoredProfile(profile))); !reflect.DeepEqual(back, profile) {
			t.Errorf("got  %#v\nwant %#v", back, profile)
		}
	}
}

func TestTheFirstReleaseReadsAStoredProfile(t *testing.T) {
	type released struct {
		Email      string              `json:"email"`
		Attributes map[string][]string `json:"attributes"`
	}

	got := roundTrip[released](t, StoredProfile(profileWith("\xff")))
	if got.Email != "zoë" || !reflect.DeepEqual(got.Attributes["a"], []string{"%FF", "%FF", "é"}) {
		t.Errorf("got %+v", got)
	}
}

func TestJSONShowsBytesAsTheHeaderDoes(t *testing.T) {
	got := roundTrip[map[string][]string](t, Attributes{"a": {" \xff,%A\x00 ", "100%, é"}})
	if want := []string{"%20%FF%2C%25A%00%20", "100%, é"}; !reflect.DeepEqual(got["a"], want) {
		t.Errorf("got %q", got)
	}
}
