package csvfile

import (
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

var (
	groupColumn = column{"group_name", "group"}
	userColumn  = column{"user_id", "user", "username", "uid"}

	ruleLayout = layout{
		columns: bySpelling([]column{
			{"application"}, {"path", "applicationuri", "uri", "url"}, {"effect"}, {"principal"},
			{"methods"}, {"networks", "from"}, {"until"}, groupColumn,
		}),
		headerless: []string{"group_name", "path"},
		usage: "the columns are application, path, effect, principal, methods, networks and until; " +
			"or group name and application URI",
	}
	memberLayout = layout{
		columns:    bySpelling([]column{groupColumn, userColumn}),
		headerless: []string{"group_name", "user_id"},
		usage:      "the columns are group_name and user_id",
	}
	permitLayout = layout{
		columns: bySpelling([]column{{"application"}, {"principal"}, {"role"}, {"privilege"}, {"scope"}, {"until"}, userColumn}),
		usage:   "the columns are application, principal (or user_id), role or privilege, scope and until",
	}
)

// Rules reads rules. In the two-column form, a URI stands for all below it. Where a row has a
// whole URL, owner returns the application that it belongs to, if any.
func Rules(source Source, application string, owner func(url string) string) (Result[policy.Rule], error) {
	return read(source, ruleLayout, func(values rowValues) (policy.Rule, error) {
		if err := reduceURLToPath(values, owner); err != nil {
			return policy.Rule{}, err
		}
		return ruleOf(values, application)
	})
}

// reduceURLToPath replaces a whole URL in the path column by its path. Unless the row names an
// application, the URL's owner becomes that.
func reduceURLToPath(values rowValues, owner func(url string) string) error {
	url := values["path"]
	_, _, path, isURL := urlpath.SplitURL(url)
	if !isURL {
		return nil
	}

	if values["application"] == "" {
		values["application"] = owner(url)
	}
	if values["application"] == "" {
		return fmt.Errorf("no application has the site of %q; add the site, or give a path alone", url)
	}

	values["path"] = path
	return nil
}

func ruleOf(values rowValues, givenApplication string) (policy.Rule, error) {
	application, err := values.application(givenApplication)
	if err != nil {
		return policy.Rule{}, err
	}
	principal, err := values.principal("group_name", "group:")
	if err != nil {
		return policy.Rule{}, err
	}
	until, err := readDate(values["until"])
	if err != nil {
		return policy.Rule{}, err
	}

	rule := policy.Rule{
		Application: application,
		Path:        values["path"],
		Effect:      strings.ToLower(values["effect"]),
		Principal:   principal,
		Methods:     values["methods"],
		From:        values["networks"],
		Until:       until,
	}

	// The two-column form: "staff,/reports/" allows group:staff on /reports/**.
	if _, hasEffect := values["effect"]; !hasEffect && values["group_name"] != "" {
		rule.Effect = policy.Allow
		if rule.Path != "" && !strings.Contains(rule.Path, "*") {
			rule.Path = strings.TrimSuffix(rule.Path, "/") + "/**"
		}
	}
	return rule.Normalized(), rule.Validate()
}

// Members reads the members of local groups.
func Members(source Source) (Result[policy.Member], error) {
	return read(source, memberLayout, memberOf)
}

func memberOf(values rowValues) (policy.Member, error) {
	member := policy.Member{Group: values["group_name"], User: values["user_id"]}
	if err := policy.ValidateGroup(member.Group); err != nil {
		return policy.Member{}, err
	}
	return member, member.Validate()
}

// Permits reads permits. If the file has no scope column, all are on the given scope.
func Permits(source Source, application, scope string) (Result[policy.Permit], error) {
	result, err := read(source, permitLayout, func(values rowValues) (policy.Permit, error) {
		if _, hasColumn := values["scope"]; !hasColumn {
			values["scope"] = scope
		}
		return permitOf(values, application)
	})

	unscoped := 0
	for _, row := range result.Rows {
		if row.Value.Scope == "" {
			unscoped++
		}
	}

	// Among rows with a scope, one without may be an oversight.
	if unscoped > 0 && unscoped < len(result.Rows) {
		warning := fmt.Sprintf("%s: the rows without a scope (%d) cover all scopes", source.Name, unscoped)
		result.Warnings = append(result.Warnings, warning)
	}
	return result, err
}

func permitOf(values rowValues, givenApplication string) (policy.Permit, error) {
	application, err := values.application(givenApplication)
	if err != nil {
		return policy.Permit{}, err
	}
	principal, err := values.principal("user_id", "user:")
	if err != nil {
		return policy.Permit{}, err
	}
	until, err := readDate(values["until"])
	if err != nil {
		return policy.Permit{}, err
	}

	permit := policy.Permit{
		Application: application,
		Principal:   principal,
		Role:        values["role"],
		Privilege:   values["privilege"],
		Scope:       values["scope"],
		Until:       until,
	}
	return permit, permit.Validate()
}
