package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func (o *options) explainCommand() *cobra.Command {
	var question explain.Question
	cmd := o.printsData(&cobra.Command{
		Use:     "explain URL",
		Short:   "Show what a request would be answered, and why",
		Example: "  postern explain --user bob --method POST https://wiki.example.org/admin/users",
		Args:    arguments(1, 1),
		RunE: o.inspect(func(cmd *cobra.Command, s *services, args []string) error {
			question.URL = args[0]
			explanation, err := s.explain.Explain(cmd.Context(), actor(), question)
			if err != nil {
				return err
			}
			return o.print(cmd, explanation, func(w io.Writer) { printExplanation(w, explanation, question) })
		}),
	})

	cmd.Flags().StringVar(&question.User, "user", "", "the `name` of who asks (default: an anonymous visitor)")
	cmd.Flags().StringVar(&question.Method, "method", http.MethodGet, "the HTTP `method`")
	cmd.Flags().StringVar(&question.From, "from", "", "the client's IP `address`")
	cmd.Flags().StringVar(&question.Destination, "destination", "", "the `URL` or path to which a COPY or MOVE writes")
	cmd.Flags().StringVar(&question.Depth, "depth", "", "the `depth` of a LOCK or PROPFIND (default: infinity)")
	return cmd
}

func printExplanation(w io.Writer, e *explain.Explanation, question explain.Question) {
	fmt.Fprintf(w, "%d %s: %s\n\n", e.Status, http.StatusText(e.Status), e.Reason)

	if e.Application != "" {
		printField(w, "Application", fmt.Sprintf("%s (site %s)", e.Application, e.Site))
	}
	if e.Rule != nil {
		printField(w, "Rule", e.Rule.String())
	}
	if e.Permit != nil {
		printField(w, "Permit", e.Permit.String())
	}
	if e.Person == nil {
		printField(w, "Person", "anonymous")
	} else {
		printPerson(w, e.Person, e.LocalGroups)
	}
	for _, defect := range e.Defects {
		printField(w, "Problem", defect)
	}

	for _, reading := range e.Readings {
		printReading(w, reading, question)
	}
}

func printReading(w io.Writer, reading *policy.ReadingTrace, question explain.Question) {
	caseNote := ""
	if reading.IgnoringCase {
		caseNote = ", ignoring case"
	}
	fmt.Fprintf(w, "\nReading %s %s%s: %s; %s\n",
		reading.Method, printable(reading.Path), caseNote, reading.Outcome, reading.Reason)

	for _, row := range reading.Rows {
		if row.Rule.From != "" && question.From == "" {
			row.Result += " (give --from to name the client's address)"
		}
		fmt.Fprintf(w, "  %s: %s\n", printable(row.Rule.String()), row.Result)
	}
}

func printPerson(w io.Writer, person *identity.Profile, localGroups []string) {
	printField(w, "Person", fmt.Sprintf("%s (%s)", person.User, person.DN))
	printField(w, "Name", person.Name)
	printField(w, "E-mail", person.Email)

	var groups []string
	for _, group := range person.Groups {
		groups = append(groups, group.Name)
	}
	printField(w, "Groups", strings.Join(groups, ", "))
	printField(w, "Local groups", strings.Join(localGroups, ", "))

	for _, name := range slices.Sorted(maps.Keys(person.Attributes)) {
		printField(w, "Attribute", name+"="+strings.Join(person.Attributes.Texts(name), ", "))
	}
}

func printField(w io.Writer, label, value string) {
	fmt.Fprintf(w, "%-13s %s\n", label, printable(cmp.Or(value, "none")))
}

// printable keeps other people's text from steering the terminal.
func printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
