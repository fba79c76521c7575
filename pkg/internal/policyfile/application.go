package policyfile

import (
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

func (f *File) readApplications(applications yamlfile.Node) {
	names := nameSet{}
	for name, body := range applications.Entries() {
		names.add(name)
		name.Report(policy.ValidateName(name.Text()))
		f.recordLine(Part{Application: name.Text()}, name)

		f.Applications = append(f.Applications, f.readApplication(name.Text(), body))
	}
}

func (f *File) readApplication(name string, body yamlfile.Node) Application {
	app := Application{Application: policy.Application{Name: name}}
	body.Read(yamlfile.Fields{
		"sites":              func(n yamlfile.Node) { app.Sites = f.readSites(name, n) },
		"privileges":         func(n yamlfile.Node) { app.Privileges = readPrivileges(n) },
		"roles":              func(n yamlfile.Node) { app.Roles = f.readRoles(name, n) },
		"rules":              func(n yamlfile.Node) { app.Rules = f.readRules(name, n) },
		"permits":            func(n yamlfile.Node) { app.Permits = f.readPermits(name, n) },
		"scopes":             func(n yamlfile.Node) { app.Labels = readLabels(name, n) },
		"upstream":           func(n yamlfile.Node) { app.Upstream = readUpstream(n) },
		"superadmins":        func(n yamlfile.Node) { app.Superadmins = new(n.Bool()) },
		"pass_authorization": func(n yamlfile.Node) { app.PassAuthorization = n.Bool() },
		"preflight":          func(n yamlfile.Node) { app.Preflight = n.Bool() },
		"allowed_origins":    func(n yamlfile.Node) { app.AllowedOrigins = readOrigins(n) },
		"refusal":            func(n yamlfile.Node) { app.Refusal = readRefusal(n) },
		"fallback_hook": func(n yamlfile.Node) {
			app.FallbackHook = n.Text()
			n.Report(policy.ValidateName(app.FallbackHook))
		},
		"denied_status": func(n yamlfile.Node) {
			if n.OneOf("401", "403") == "401" { // 403 is the default, and is left as zero
				app.DeniedStatus = 401
			}
		},
	})
	return app
}

func (f *File) readSites(application string, list yamlfile.Node) []string {
	sites := []string{}
	for _, n := range list.List() {
		site := n.Text()
		if site == "" {
			continue
		}

		if isNew := f.recordLine(Part{Application: application, Kind: Site, Name: site}, n); isNew {
			n.Report(policy.ValidateSite(site))
			sites = append(sites, site)
		}
	}
	return sites
}

func readOrigins(list yamlfile.Node) []string {
	var origins []string
	for _, n := range list.List() {
		if origin := n.Text(); origin != "" {
			n.Report(policy.ValidateOrigin(origin))
			origins = append(origins, origin)
		}
	}
	return origins
}

func readRefusal(body yamlfile.Node) policy.RefusalText {
	var refusal policy.RefusalText
	body.Read(yamlfile.Fields{
		"message": func(n yamlfile.Node) { refusal.Message = strings.TrimSpace(n.Text()) },
		"contact": func(n yamlfile.Node) { refusal.Contact = n.Text() },
	})
	body.Report(refusal.Validate())
	return refusal
}

func (f *File) readRoles(application string, all yamlfile.Node) map[string][]string {
	roles := map[string][]string{}
	names := nameSet{}
	for name, privileges := range all.Entries() {
		names.add(name)
		name.Report(policy.ValidateName(name.Text()))
		f.recordLine(Part{Application: application, Kind: Role, Name: name.Text()}, name)

		roles[name.Text()] = privileges.Texts()
	}
	return roles
}

func readLabels(application string, all yamlfile.Node) []policy.Label {
	labels := []policy.Label{}
	for scope, text := range all.Entries() {
		label := policy.Label{Application: application, Scope: scope.Text(), Label: text.Text()}
		if label.Label != "" {
			scope.Report(label.Validate())
			labels = append(labels, label)
		}
	}
	return labels
}

func readUpstream(body yamlfile.Node) urlpath.Upstream {
	var upstream urlpath.Upstream
	body.Read(yamlfile.Fields{
		"splits_encoded_slash": func(n yamlfile.Node) { upstream.SplitsEncodedSlash = readPin(n) },
		"cuts_parameters":      func(n yamlfile.Node) { upstream.CutsParameters = readPin(n) },
		"decodes_twice":        func(n yamlfile.Node) { upstream.DecodesTwice = readPin(n) },
		"ignores_case":         func(n yamlfile.Node) { upstream.IgnoresCase = readPin(n) },
		"webdav":               func(n yamlfile.Node) { upstream.WebDAV = n.Bool() },
	})
	return upstream
}

func readPin(n yamlfile.Node) urlpath.Pin {
	return urlpath.Pin(n.OneOf(string(urlpath.Always), string(urlpath.Never)))
}
