package gate

import "net/url"

// A Notice is what someone who is refused may know. The rule that refused them is not part of it.
type Notice struct {
	Application string
	User        string
	Reference   string // in the audit trail
	HasSession  bool
}

func (v *verdict) notice(reference string) Notice {
	n := Notice{Reference: reference, HasSession: v.caller.Session != nil}
	if v.Application != nil {
		n.Application = v.Application.Name
	}
	if v.caller.Identity != nil {
		n.User = v.caller.User
	}
	return n
}

// Encode returns the notice as a header's value.
func (n Notice) Encode() string {
	values := url.Values{"application": {n.Application}, "user": {n.User}, "reference": {n.Reference}}
	if n.HasSession {
		values.Set("session", "1")
	}
	return values.Encode()
}

// DecodeNotice undoes Encode, as far as it can.
func DecodeNotice(encoded string) Notice {
	values, _ := url.ParseQuery(encoded)
	return Notice{
		Application: values.Get("application"),
		User:        values.Get("user"),
		Reference:   values.Get("reference"),
		HasSession:  values.Has("session"),
	}
}
