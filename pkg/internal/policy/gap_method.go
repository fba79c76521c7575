package policy

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/spelling"
)

// usualMethods are those that a typo is taken for, the likelier first.
var usualMethods = strings.Fields(`GET POST PUT DELETE PATCH HEAD OPTIONS CONNECT TRACE
	PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK REPORT SEARCH MKCALENDAR`)

// rareMethods are the other registered ones, and those of caches, Exchange, UPnP and Vault.
var rareMethods = strings.Fields(`ACL BASELINE-CONTROL BIND CHECKIN CHECKOUT LABEL LINK MERGE MKACTIVITY MKREDIRECTREF
	MKWORKSPACE ORDERPATCH PRI QUERY REBIND UNBIND UNCHECKOUT UNLINK UPDATE UPDATEREDIRECTREF VERSION-CONTROL
	PURGE BAN REFRESH TRACK DEBUG SOURCE LIST SCAN POLL NOTIFY SUBSCRIBE UNSUBSCRIBE M-SEARCH M-POST
	BCOPY BDELETE BMOVE BPROPFIND BPROPPATCH RPC_IN_DATA RPC_OUT_DATA`)

// methodWords are what people write for what a method does.
var methodWords = map[string][]string{
	"READ":     {"GET"},
	"VIEW":     {"GET"},
	"DOWNLOAD": {"GET"},
	"WRITE":    {"POST", "PUT", "PATCH", "DELETE"},
	"CREATE":   {"POST", "PUT"},
	"UPLOAD":   {"POST", "PUT"},
	"EDIT":     {"POST", "PUT", "PATCH"},
	"MODIFY":   {"POST", "PUT", "PATCH"},
	"DEL":      {"DELETE"},
	"REMOVE":   {"DELETE"},
	"RENAME":   {"MOVE"},
	"MKDIR":    {"MKCOL"},
}

// meantMethods corrects a list of methods. It also returns those that were mistaken, and their corrections.
func meantMethods(list string) (meant, mistaken, corrections []string) {
	for _, method := range splitList(strings.ToUpper(list)) {
		correction := correctMethod(method)
		if correction == nil {
			meant = appendMissing(meant, method)
			continue
		}
		meant = appendMissing(meant, correction...)
		mistaken = append(mistaken, method)
		corrections = appendMissing(corrections, correction...)
	}
	return meant, mistaken, corrections
}

// correctMethod returns the methods that a mistaken one was meant to be. It returns nil for a real
// method, and for one so unlike any that it must be the application's own.
func correctMethod(method string) []string {
	if slices.Contains(usualMethods, method) || slices.Contains(rareMethods, method) {
		return nil
	}
	if meant := methodWords[method]; meant != nil {
		return meant
	}

	joined := strings.FieldsFunc(method, func(c rune) bool { return c == '-' || c == '_' })
	if subset(joined, usualMethods) {
		return joined
	}

	letters := slices.Sorted(slices.Values([]byte(method)))
	for _, usual := range usualMethods {
		if slices.Equal(letters, slices.Sorted(slices.Values([]byte(usual)))) {
			return []string{usual}
		}
	}

	nearest, edits := spelling.Nearest(method, usualMethods)
	if edits == 1 || (edits == 2 && len(nearest) > 4) {
		return []string{nearest}
	}
	return nil
}
