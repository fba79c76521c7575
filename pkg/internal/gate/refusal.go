package gate

import "net/url"

// A Refusal is what someone who is refused may know. The rule that refused them is not part of it.
type Refusal struct {
	Application string
	User        string
	Reference   string // in the audit trail
	HasSession  bool
}

func (v *verdict) refusal(reference string) Refusal {
	r := Refusal{Reference: reference, HasSession: v.caller.Session != nil}
	if v.Application != nil {
		r.Application = v.Application.Name
	}
	if v.caller.Identity != nil {
		r.User = v.caller.User
	}
	return r
}

// Encode returns the refusal as a header's value.
func (r Refusal) Encode() string {
	values := url.Values{"application": {r.Application}, "user": {r.User}, "reference": {r.Reference}}
	if r.HasSession {
		values.Set("session", "1")
	}
	return values.Encode()
}

// DecodeRefusal undoes Encode, as far as it can.
func DecodeRefusal(encoded string) Refusal {
	values, _ := url.ParseQuery(encoded)
	return Refusal{
		Application: values.Get("application"),
		User:        values.Get("user"),
		Reference:   values.Get("reference"),
		HasSession:  values.Has("session"),
	}
}
