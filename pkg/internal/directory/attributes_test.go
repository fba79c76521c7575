package directory

import "testing"

func TestAsText(t *testing.T) {
	cases := []struct{ name, attribute, value, want string }{
		{"a SID", "OBJECTSID", binarySID, "S-1-5-21-1104"},
		{"a SID cut short", "objectSid", binarySID[:15], binarySID[:15]},
		{"an empty SID", "objectSid", "", ""},
		{"a GUID cut short", "objectGUID", binaryGUID[:15], binaryGUID[:15]},
		{"another attribute", "cn", binaryGUID, binaryGUID},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assertEqual(t, asText(c.attribute, c.value), c.want) })
	}
}
