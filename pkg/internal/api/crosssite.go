package api

import (
	"net/http"
)

// refuseOtherSites refuses what a browser marks as coming from another site, reads included: the
// time or the status of an answer can tell a page there what the visitor may see.
func refuseOtherSites(next http.Handler) http.Handler {
	protection := http.NewCrossOriginProtection()
	refuse := problemHandler(http.StatusForbidden, "requests from other sites are refused")

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asWrite := *r // net/http lets every read pass
		asWrite.Method = http.MethodPost

		if protection.Check(&asWrite) != nil {
			refuse(w, r)
			return
		}
		next.ServeHTTP(w, r)
	})
}
