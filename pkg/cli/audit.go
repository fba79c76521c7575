package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/store"
)

func (o *options) auditCommand() *cobra.Command {
	var filter store.AuditFilter
	var follow bool

	cmd := o.printsData(&cobra.Command{
		Use:     "audit [REFERENCE]",
		Short:   "Show the newest records of the audit trail, oldest first",
		Example: "  postern audit --user bob --outcome denied --since 2h",
		Args:    arguments(0, 1),
		RunE: o.inspect(func(cmd *cobra.Command, s *services, args []string) error {
			filter.Reference = strings.Join(args, "")
			if follow {
				return o.followAudit(cmd, s, filter)
			}
			return o.listAudit(cmd, s, filter)
		}),
	})

	flags := cmd.Flags()
	flags.StringVar(&filter.User, "user", "", "only those of the person of this `name`")
	flags.StringVar(&filter.Application, "application", "", "only those of the application of this `name`")
	flags.StringVar(&filter.Outcome, "outcome", "", "only this `outcome`: allowed, denied, challenged, unavailable or lost")
	flags.StringVar(&filter.Kind, "kind", "", "only this `kind`: request, check, signin or gap")
	flags.Func("since", "only those from this `time` on: 2h, 2031-01-31 or 2031-01-31T17:00:00Z", pastTime(&filter.Since))
	flags.Func("until", "only those before this `time`", pastTime(&filter.Until))
	flags.IntVar(&filter.Limit, "limit", 100, "show at most this `number`")
	flags.BoolVarP(&follow, "follow", "f", false, "go on showing new records; with --json, one to a line")
	return cmd
}

func (o *options) listAudit(cmd *cobra.Command, s *services, filter store.AuditFilter) error {
	records, err := s.auditQuery.Records(cmd.Context(), actor(), filter)
	if err != nil {
		return err
	}
	slices.Reverse(records)

	return o.print(cmd, records, func(w io.Writer) {
		for _, record := range records {
			printRecord(w, record)
		}
		if len(records) == 0 {
			fmt.Fprintln(cmd.ErrOrStderr(), "No records match.")
		}
	})
}

func (o *options) followAudit(cmd *cobra.Command, s *services, filter store.AuditFilter) error {
	return s.auditQuery.Follow(cmd.Context(), actor(), filter, func(record store.AuditRecord) {
		if o.json {
			_ = json.NewEncoder(cmd.OutOrStdout()).Encode(record)
		} else {
			printRecord(cmd.OutOrStdout(), record)
		}
	})
}

// pastTime returns the parser of a flag that is a time, a day, or how long ago.
func pastTime(into *time.Time) func(string) error {
	return func(text string) error {
		if ago, err := config.ParseDuration(text); err == nil {
			*into = time.Now().Add(-ago)
			return nil
		}

		for _, layout := range []string{time.RFC3339, time.DateOnly} {
			if at, err := time.Parse(layout, text); err == nil {
				*into = at
				return nil
			}
		}
		return errors.New("write it like 2h, 2031-01-31 or 2031-01-31T17:00:00Z")
	}
}

// printRecord writes one line, without the fields that are empty.
func printRecord(w io.Writer, r store.AuditRecord) {
	fields := []string{
		r.At.Format(time.RFC3339),
		fmt.Sprintf("%-11s %-7s", r.Outcome, r.Kind),
		cmp.Or(r.User, "-"),
		cmp.Or(r.Application, "-"),
	}
	add := func(prefix, value string) {
		if value != "" {
			fields = append(fields, prefix+value)
		}
	}

	add("", r.Method)
	add("", r.Host+r.Path)
	add("", r.Privilege)
	add("on ", r.Scope)
	add("from ", r.Client)
	add("| ", r.Reason)
	add("| rule: ", r.Rule)
	add("| permit: ", r.Permit)
	add("| ", r.Reference)
	if r.Count > 1 {
		fields = append(fields, fmt.Sprintf("| %d times", r.Count))
	}

	fmt.Fprintln(w, strings.Join(fields, " "))
}
