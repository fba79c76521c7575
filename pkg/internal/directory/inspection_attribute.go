package directory

// attribute inspects an attribute of people. It is no fault if nobody has it yet, but Active
// Directory says the same of one that it hides.
func (in *inspection) attribute(name string) error {
	l := in.layout
	holders, err := in.conn.samplePeople(l, allOf(present(name), l.anyPerson()), peopleTested, noAttributes)
	if unlessDeclined(err) != nil {
		return err
	}
	for _, holder := range holders {
		shown, err := in.conn.read(holder.DN, name) // it may come under another name
		if err != nil || (shown != nil && len(shown.Attributes) > 0) {
			return err
		}
	}

	searchable, err := in.holdsForMost(func(dn string) (bool, error) { return in.conn.maySearch(dn, name) })
	switch {
	case err != nil:
		return err
	case len(holders) > 0, !searchable:
		in.fail("the service account may not read people's %s, or there is no such attribute; let ldap.bind_dn read it", name)
	case l.kind == activeDirectory:
		in.doubt("nobody shows %s; if someone has it, let ldap.bind_dn read it", name)
	}
	return nil
}
