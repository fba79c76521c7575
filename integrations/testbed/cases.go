package testbed

import (
	_ "embed"
	"strconv"
	"strings"
)

// The shared cases: people, a policy, and what it must decide for them.
var (
	//go:embed cases/directory.ldif
	DirectoryLDIF string
	//go:embed cases/policy.yaml
	PolicyYAML string
	//go:embed cases/decisions.tsv
	decisionsTSV string
)

// A Case is a request and its status. User is empty for an anonymous visitor.
type Case struct {
	User, Method, Host, Target, Client string
	Status                             int
}

// Cases returns every row of decisions.tsv.
func Cases() []Case {
	var cases []Case
	for _, line := range strings.Split(strings.TrimSpace(decisionsTSV), "\n")[1:] {
		field := strings.Split(line, "\t")
		status, _ := strconv.Atoi(field[5])
		cases = append(cases, Case{
			User:   strings.TrimPrefix(field[0], "-"),
			Method: field[1],
			Host:   field[2],
			Target: field[3],
			Client: field[4],
			Status: status,
		})
	}
	return cases
}
