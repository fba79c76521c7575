package csvfile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// columns takes, for each column, its name and then its other spellings.
func columns(all ...string) map[string]string {
	bySpelling := map[string]string{}
	for name := range strings.FieldsSeq("id filedigest name fullname firstname lastname surname email mail remarks notes note comment comments") {
		bySpelling[name] = ignored
	}
	for _, names := range all {
		for name := range strings.FieldsSeq(names) {
			bySpelling[spellingOf(name)] = strings.Fields(names)[0]
		}
	}
	return bySpelling
}

const (
	groupColumn = "group_name group"
	userColumn  = "user_id user username uid"
)

var (
	ruleLayout = layout{
		columns: columns("application", "path applicationuri uri url", "effect", "principal", "methods", "networks from", "until", groupColumn),
		dump:    []string{"group_name", "path"},
		usage:   "the columns are application, path, effect, principal, methods, networks and until; or group name and application URI",
	}
	memberLayout = layout{
		columns: columns(groupColumn, userColumn),
		dump:    []string{"group_name", "user_id"},
		usage:   "the columns are group_name and user_id",
	}
	permitLayout = layout{
		columns: columns("application", "principal", "role", "privilege", "scope", "until", userColumn),
		usage:   "the columns are application, principal (or user_id), role or privilege, scope and until",
	}
)

// application takes the row's own, which must agree with the one given for the file.
func (c cells) application(given string) (string, error) {
	switch own := c["application"]; {
	case own == "" && given == "":
		return "", errors.New("the row names no application; add the column, or name one for the whole file (--application)")
	case own != "" && given != "" && own != given:
		return "", fmt.Errorf("the row is for the application %q, not %q", own, given)
	}
	return cmp.Or(c["application"], given), nil
}

// principal takes the row's own, or else makes one of a plain name in another column.
func (c cells) principal(other, kind string) (string, error) {
	if (c["principal"] == "") == (c[other] == "") {
		return "", fmt.Errorf("the row needs either a principal or a %s", other)
	} else if c[other] != "" {
		return kind + strings.TrimPrefix(c[other], kind), nil
	}
	return c["principal"], nil
}

// Rules reads rules. In the two-column form, a URI stands for all below it,
// and owner returns the application that a whole URL belongs to, if any.
func Rules(source Source, application string, owner func(url string) string) (Result[policy.Rule], error) {
	return read(source, ruleLayout, func(c cells) (row policy.Rule, err error) {
		row = policy.Rule{Path: c["path"], Effect: strings.ToLower(c["effect"]), Methods: c["methods"], From: c["networks"]}
		if _, _, path, isURL := urlpath.SplitURL(row.Path); isURL {
			if c["application"], row.Path = cmp.Or(c["application"], owner(row.Path)), path; c["application"] == "" {
				return row, fmt.Errorf("no application has the site of %q; add the site, or give a path alone", c["path"])
			}
		}
		if _, hasEffect := c["effect"]; !hasEffect && c["group_name"] != "" {
			if row.Effect = policy.Allow; row.Path != "" && !strings.Contains(row.Path, "*") {
				row.Path = strings.TrimSuffix(row.Path, "/") + "/**"
			}
		}
		var faults [3]error
		row.Application, faults[0] = c.application(application)
		row.Principal, faults[1] = c.principal("group_name", "group:")
		row.Until, faults[2] = readDate(c["until"])
		return row.Normalized(), cmp.Or(cmp.Or(faults[:]...), row.Validate())
	})
}

// Members reads the members of local groups.
func Members(source Source) (Result[policy.Member], error) {
	return read(source, memberLayout, func(c cells) (policy.Member, error) {
		row := policy.Member{Group: c["group_name"], User: c["user_id"]}
		return row, cmp.Or(policy.ValidateGroup(row.Group), row.Validate())
	})
}

// Permits reads permits. If the file has no scope column, all are on the given scope.
func Permits(source Source, application, scope string) (Result[policy.Permit], error) {
	unscoped, scoped := 0, 0
	result, err := read(source, permitLayout, func(c cells) (row policy.Permit, err error) {
		row = policy.Permit{Role: c["role"], Privilege: c["privilege"], Scope: scope}
		if own, hasColumn := c["scope"]; hasColumn {
			row.Scope = own
		}
		if scoped++; row.Scope == "" {
			scoped, unscoped = scoped-1, unscoped+1
		}
		var faults [3]error
		row.Application, faults[0] = c.application(application)
		row.Principal, faults[1] = c.principal("user_id", "user:")
		row.Until, faults[2] = readDate(c["until"])
		return row, cmp.Or(cmp.Or(faults[:]...), row.Validate())
	})
	if scoped > 0 && unscoped > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("%s: the rows without a scope (%d) cover all scopes", source.Name, unscoped))
	}
	return result, err
}
