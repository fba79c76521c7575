package directory

import "context"

// FindPrincipal is Find for a Kerberos principal's name, without its realm.
func (d *Directory) FindPrincipal(ctx context.Context, name string) (*Account, error) {
	return d.find(ctx, name, (*layout).principalFilter)
}

// principalFilter returns the filter for a Kerberos principal's name.
func (l *layout) principalFilter(name string) string {
	if l.kind == activeDirectory {
		return equals("sAMAccountName", name)
	}
	return equals("uid", name)
}
