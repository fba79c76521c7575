package policyfile

import (
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

func (f *File) readApplications(applications yamlfile.Node) {
	seen := map[string]bool{}
	for name, body := range applications.Entries() {
		distinct(seen, name)
		name.Report(policy.ValidateName(name.Text()))
		app := Application{Application: policy.Application{Name: name.Text()}}
		f.note(Part{Application: app.Name}, name)
		body.Read(yamlfile.Fields{
			"sites":              func(n yamlfile.Node) { app.Sites = f.readSites(app.Name, n) },
			"privileges":         func(n yamlfile.Node) { app.Privileges = readPrivileges(n) },
			"roles":              func(n yamlfile.Node) { app.Roles = f.readRoles(app.Name, n) },
			"rules":              func(n yamlfile.Node) { app.Rules = f.readRules(app.Name, n) },
			"permits":            func(n yamlfile.Node) { app.Permits = f.readPermits(app.Name, n) },
			"scopes":             func(n yamlfile.Node) { app.Labels = readLabels(app.Name, n) },
			"upstream":           func(n yamlfile.Node) { app.Upstream = readUpstream(n) },
			"superadmins":        func(n yamlfile.Node) { app.Superadmins = new(n.Bool()) },
			"pass_authorization": func(n yamlfile.Node) { app.PassAuthorization = n.Bool() },
			"preflight":          func(n yamlfile.Node) { app.Preflight = n.Bool() },
			"allowed_origins":    func(n yamlfile.Node) { app.AllowedOrigins = readOrigins(n) },
			"fallback_hook": func(n yamlfile.Node) {
				app.FallbackHook = n.Text()
				n.Report(policy.ValidateName(app.FallbackHook))
			},
			"refusal": func(n yamlfile.Node) {
				n.Read(yamlfile.Fields{
					"message": func(n yamlfile.Node) { app.Refusal.Message = strings.TrimSpace(n.Text()) },
					"contact": func(n yamlfile.Node) { app.Refusal.Contact = n.Text() },
				})
				n.Report(app.Refusal.Validate())
			},
			"denied_status": func(n yamlfile.Node) {
				if n.OneOf("401", "403") == "401" {
					app.DeniedStatus = 401
				}
			},
		})
		f.Applications = append(f.Applications, app)
	}
}

func (f *File) readSites(application string, list yamlfile.Node) []string {
	sites := []string{}
	for _, n := range list.List() {
		if site := n.Text(); site != "" && f.note(Part{application, Site, site}, n) {
			n.Report(policy.ValidateSite(site))
			sites = append(sites, site)
		}
	}
	return sites
}

func readOrigins(list yamlfile.Node) (origins []string) {
	for _, n := range list.List() {
		if origin := n.Text(); origin != "" {
			n.Report(policy.ValidateOrigin(origin))
			origins = append(origins, origin)
		}
	}
	return origins
}

// readPrivileges takes a list of names or of {name, scope_match}, or a mapping from names to {scope_match}.
func readPrivileges(all yamlfile.Node) []policy.Privilege {
	privileges, seen := []policy.Privilege{}, map[string]bool{}
	add := func(at yamlfile.Node, read func(name, match func(yamlfile.Node))) {
		var p policy.Privilege
		faults := at.Faults()
		read(func(n yamlfile.Node) {
			if p.Name = n.Text(); p.Name != "" {
				distinct(seen, n)
			}
		}, func(n yamlfile.Node) {
			if match := n.OneOf("exact", string(policy.IgnoreCase), string(policy.Numeric)); match != "exact" {
				p.ScopeMatch = policy.ScopeMatch(match)
			}
		})
		if at.Faults() == faults {
			at.Report(policy.ValidateName(p.Name))
		}
		privileges = append(privileges, p)
	}
	if all.IsMapping() {
		for key, options := range all.Entries() {
			add(key, func(name, match func(yamlfile.Node)) {
				name(key)
				options.Read(yamlfile.Fields{"scope_match": match})
			})
		}
		return privileges
	}
	for _, item := range all.List() {
		add(item, func(name, match func(yamlfile.Node)) {
			if item.IsMapping() {
				item.Read(yamlfile.Fields{"name": name, "scope_match": match})
			} else {
				name(item)
			}
		})
	}
	return privileges
}

func (f *File) readRoles(application string, all yamlfile.Node) map[string][]string {
	roles, seen := map[string][]string{}, map[string]bool{}
	for name, privileges := range all.Entries() {
		distinct(seen, name)
		name.Report(policy.ValidateName(name.Text()))
		f.note(Part{application, Role, name.Text()}, name)
		roles[name.Text()] = privileges.Texts()
	}
	return roles
}

func readLabels(application string, all yamlfile.Node) []policy.Label {
	labels := []policy.Label{}
	for scope, text := range all.Entries() {
		if label := (policy.Label{Application: application, Scope: scope.Text(), Label: text.Text()}); label.Label != "" {
			scope.Report(label.Validate())
			labels = append(labels, label)
		}
	}
	return labels
}

func readUpstream(n yamlfile.Node) (upstream urlpath.Upstream) {
	into := func(pin *urlpath.Pin) func(yamlfile.Node) {
		return func(n yamlfile.Node) { *pin = urlpath.Pin(n.OneOf(string(urlpath.Always), string(urlpath.Never))) }
	}
	n.Read(yamlfile.Fields{
		"splits_encoded_slash": into(&upstream.SplitsEncodedSlash),
		"cuts_parameters":      into(&upstream.CutsParameters),
		"decodes_twice":        into(&upstream.DecodesTwice),
		"ignores_case":         into(&upstream.IgnoresCase),
		"webdav":               func(n yamlfile.Node) { upstream.WebDAV = n.Bool() },
	})
	return upstream
}

// readRules makes one row for each principal of each entry.
func (f *File) readRules(application string, list yamlfile.Node) []policy.Rule {
	rules := []policy.Rule{}
	for _, entry := range list.List() {
		row, faults := policy.Rule{Application: application}, entry.Faults()
		var principals []string
		effect := func(effect string) func(yamlfile.Node) {
			return func(n yamlfile.Node) {
				if row.Effect != "" {
					n.Errorf("a rule has either allow or deny; make two rules of it")
				}
				row.Effect, principals = effect, filled(n, "name a principal, or nobody")
			}
		}
		entry.Read(yamlfile.Fields{
			"path":  func(n yamlfile.Node) { row.Path = n.Text() },
			"allow": effect(policy.Allow),
			"deny":  effect(policy.Deny),
			"until": func(n yamlfile.Node) { row.Until = n.Text() },
			"from":  func(n yamlfile.Node) { row.From = strings.Join(filled(n, "remove from to cover all addresses"), ",") },
			"methods": func(n yamlfile.Node) {
				row.Methods = strings.ToUpper(strings.Join(filled(n, "remove methods to cover all"), ","))
			},
		})
		if entry.Faults() == faults && (row.Path == "" || row.Effect == "") {
			entry.Errorf(`a rule needs a path, and allow or deny, as in {path: "/**", allow: authenticated}`)
		}
		if entry.Faults() > faults {
			continue
		}
		for _, row.Principal = range principals {
			if entry.Report(row.Validate()); f.note(row.Normalized(), entry) {
				rules = append(rules, row.Normalized())
			}
		}
	}
	return rules
}

// readPermits makes one row for each principal and each role or privilege of each entry.
func (f *File) readPermits(application string, list yamlfile.Node) []policy.Permit {
	permits := []policy.Permit{}
	for _, entry := range list.List() {
		var principals []string
		var gifts []policy.Permit
		scope, until, faults := "", "", entry.Faults()
		entry.Read(yamlfile.Fields{
			"to":    func(n yamlfile.Node) { principals = filled(n, "name a principal") },
			"scope": func(n yamlfile.Node) { scope = n.Text() },
			"until": func(n yamlfile.Node) { until = n.Text() },
			"role": func(n yamlfile.Node) {
				for _, role := range n.Texts() {
					gifts = append(gifts, policy.Permit{Role: role})
				}
			},
			"privilege": func(n yamlfile.Node) {
				for _, privilege := range n.Texts() {
					gifts = append(gifts, policy.Permit{Privilege: privilege})
				}
			},
		})
		mixed := len(gifts) > 0 && (gifts[0].Role == "") != (gifts[len(gifts)-1].Role == "")
		if entry.Faults() == faults && (principals == nil || gifts == nil || mixed) {
			entry.Errorf(`a permit needs to, and either role or privilege, as in {to: "user:bob", role: editor}`)
		}
		if entry.Faults() > faults {
			continue
		}
		for _, row := range gifts {
			row.Application, row.Scope, row.Until = application, scope, until
			for _, row.Principal = range principals {
				if entry.Report(row.Validate()); f.note(row, entry) {
					permits = append(permits, row)
				}
			}
		}
	}
	return permits
}

// filled reads a list whose emptiness could be taken to mean either none or all.
func filled(n yamlfile.Node, cure string) []string {
	if len(n.List()) == 0 {
		n.Errorf("the list is empty; %s", cure)
	}
	return n.Texts()
}
