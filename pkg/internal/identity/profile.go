package identity

import "time"

// A Profile is what the directory says about a person.
type Profile struct {
	User       string     `json:"user"` // the directory's spelling
	DN         string     `json:"dn"`
	ID         string     `json:"id,omitempty"` // outlasts a rename, and is never reused
	Name       string     `json:"name,omitempty"`
	Email      string     `json:"email,omitempty"`
	Groups     []Group    `json:"groups"`
	Attributes Attributes `json:"attributes,omitempty"`

	// Aliases are the other values of the user attribute that are this person's alone. They hold in
	// rules and permits, but make no superadmin.
	Aliases []string `json:"aliases,omitempty"`
	// SharedNames are the values that another entry has too. They hold in deny rules alone.
	SharedNames []string `json:"shared_names,omitempty"`

	// Unreadable names the configured attributes that the service account may not read of this person.
	// They may have any value, so every deny rule on one holds.
	Unreadable []string `json:"unreadable,omitempty"`

	// OtherIDs are the ids that the entry shows beside ID.
	OtherIDs []string `json:"other_ids,omitempty"`
	// SID is what a Kerberos ticket's PAC calls the account.
	SID string `json:"sid,omitempty"`
	// Created is a whole second before which the entry did not exist. It is zero if that is unknown.
	Created time.Time `json:"created,omitzero"`
	// Inherited is when the account was first seen to have a name that another had. Package people sets it.
	Inherited time.Time `json:"inherited,omitzero"`

	// Matching is for the evaluator. Only a StoredProfile has it in its JSON.
	Matching Matching `json:"-"`
}

// A Group is a directory group.
type Group struct {
	Name string `json:"name"`
	DN   string `json:"dn"`
	// Aliases are its other names. They hold in rules and permits, but make no superadmin.
	Aliases []string `json:"aliases,omitempty"`
	// Ambiguous is set if Name is a superadmin group's and other groups bear it too.
	Ambiguous bool `json:"ambiguous,omitempty"`
}
