package api

import "strings"

// A route is one operation of api/openapi.yaml.
type route struct {
	pattern    string
	parameters string // the query's, separated by spaces
	handle     handler
}

// A handler answers a call. It returns nil for 204.
type handler func(*call) (any, error)

func (r route) path() string {
	_, path, _ := strings.Cut(r.pattern, " ")
	return path
}

const (
	paged       = "q limit offset "
	dryRun      = "dry_run "
	auditFilter = "user application outcome kind reference since until "
	application = "/applications/{application}"
)

var checkRoute = route{"POST /check", "", (*call).check}

var routes = []route{
	{"GET /me", "", (*call).me},
	checkRoute,
	{"POST /check/batch", "", (*call).checkBatch},
	{"POST /scopes", "", (*call).holdings},
	{"POST /urls", "", (*call).urls},

	{"GET /me/access", "", (*call).myAccess},
	{"GET /signins", paged + "user", (*call).listSignIns},
	{"DELETE /signins/{id}", "user", (*call).endSignIn},
	{"GET /tokens", paged + "user all", (*call).listTokens},
	{"POST /tokens", "", (*call).createToken},
	{"DELETE /tokens/{id}", "", (*call).revokeToken},
	{"POST /users/{user}/revoke", "", withoutBody((*call).revokeUser)},

	{"GET /applications", paged, (*call).listApplications},
	{"POST /applications", dryRun, (*call).createApplication},
	{"GET " + application, "", (*call).getApplication},
	{"PUT " + application, dryRun, (*call).updateApplication},
	{"DELETE " + application, dryRun, (*call).deleteApplication},
	{"POST " + application + "/rename", dryRun, (*call).renameApplication},
	{"PUT " + application + "/roles/{role}", dryRun, (*call).setRole},
	{"DELETE " + application + "/roles/{role}", dryRun, (*call).deleteRole},
	{"GET " + application + "/warnings", paged, (*call).listWarnings},
	{"GET " + application + "/rules", paged, (*call).listRules},
	{"POST " + application + "/rules", dryRun, (*call).addRule},
	{"PUT " + application + "/rules/{id}", dryRun + "remove_pattern", (*call).replaceRule},
	{"DELETE " + application + "/rules/{id}", dryRun + "remove_pattern", (*call).deleteRule},

	{"GET " + application + "/permits", paged + "scope", (*call).listPermits},
	{"GET " + application + "/permits.csv", "q scope", (*call).exportPermits},
	{"POST " + application + "/permits", dryRun, (*call).addPermit},
	{"PUT " + application + "/permits/{id}", dryRun, (*call).replacePermit},
	{"DELETE " + application + "/permits/{id}", dryRun, (*call).deletePermit},
	{"GET " + application + "/scopes", paged, (*call).listScopes},
	{"PUT " + application + "/scopes", dryRun + "scope", (*call).labelScope},
	{"DELETE " + application + "/scopes", dryRun + "scope", (*call).retireScope},
	{"GET /suggestions", paged, (*call).suggest},
	{"POST /imports/{kind}", dryRun + "application replace_scope", (*call).importFile},

	{"GET /groups", paged, (*call).listGroups},
	{"PUT /groups/{group}", dryRun, withoutBody((*call).putGroup)},
	{"DELETE /groups/{group}", dryRun, (*call).deleteGroup},
	{"GET /groups/{group}/members", paged, (*call).listMembers},
	{"PUT /groups/{group}/members/{user}", dryRun, withoutBody((*call).addMember)},
	{"DELETE /groups/{group}/members/{user}", dryRun, (*call).removeMember},

	{"POST /explain", "", (*call).explain},
	{"POST /audience", "", (*call).audience},
	{"GET /history", paged + " policy_only", (*call).listRevisions},
	{"GET /history/{revision}", paged, (*call).listChanges},
	{"POST /history/{revision}/undo", dryRun, withoutBody((*call).undo)},
	{"GET /audit", auditFilter + paged + "before", (*call).listAudit},
	{"GET /audit/counts", auditFilter, (*call).countAudit},
}
