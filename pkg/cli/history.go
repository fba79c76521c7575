package cli

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/store"
)

func (o *options) historyCommand() *cobra.Command {
	var selection store.Selection
	cmd := o.printsData(&cobra.Command{
		Use:   "history [REVISION]",
		Short: "List the latest revisions, whoever made them, or all changes of one",
		Args:  arguments(0, 1),
		RunE: o.inspect(func(cmd *cobra.Command, s *services, args []string) error {
			if len(args) == 0 {
				return o.listRevisions(cmd, s, selection)
			}
			return o.listChanges(cmd, s, args[0])
		}),
	})

	cmd.Flags().IntVar(&selection.Limit, "limit", 20, "list at most this `number`; 0 for all")
	cmd.Flags().StringVar(&selection.Search, "search", "", "only those whose actor or rows hold this `text`")
	return cmd
}

func (o *options) listRevisions(cmd *cobra.Command, s *services, selection store.Selection) error {
	page, err := s.admin.History(cmd.Context(), actor(), selection)
	if err != nil {
		return err
	}
	return o.print(cmd, page.Items, func(w io.Writer) { printRevisions(w, page.Items) })
}

func (o *options) listChanges(cmd *cobra.Command, s *services, revision string) error {
	number, err := revisionNumber(revision)
	if err != nil {
		return err
	}

	page, err := s.admin.Changes(cmd.Context(), actor(), number, store.Selection{})
	if err != nil {
		return err
	}
	return o.print(cmd, page.Items, func(w io.Writer) { printLines(w, page.Items) })
}

func printRevisions(w io.Writer, revisions []admin.Revision) {
	for _, r := range revisions {
		fmt.Fprintf(w, "revision %d, %s, by %s\n", r.Number, r.At.Format(time.RFC3339), printable(r.Actor))
		for _, change := range r.Changes {
			fmt.Fprintln(w, " ", printable(change.String()))
		}
		if more := r.Count - len(r.Changes); more > 0 {
			fmt.Fprintf(w, "  and %d more; see: postern policy history %d\n", more, r.Number)
		}
	}
}

func revisionNumber(text string) (int64, error) {
	number, err := strconv.ParseInt(text, 10, 64)
	if err != nil || number < 1 {
		return 0, fmt.Errorf("%q is not a revision's number; see: postern policy history", text)
	}
	return number, nil
}

func (o *options) rollbackCommand() *cobra.Command {
	var undo bool
	cmd := o.changes(&cobra.Command{
		Use:   "rollback [REVISION]",
		Short: "Return the policy to what it was after a revision; without one, undo the last change",
		Args:  arguments(0, 1),
	}, func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error) {
		if len(args) == 0 {
			return s.admin.Undo(cmd.Context(), actor(), 0, how)
		}

		number, err := revisionNumber(args[0])
		if err != nil {
			return nil, err
		}
		if undo {
			return s.admin.Undo(cmd.Context(), actor(), number, how)
		}
		return s.admin.Rollback(cmd.Context(), actor(), number, how)
	})

	cmd.Flags().BoolVar(&undo, "undo", false, "undo that one revision instead, and keep the later ones")
	return cmd
}
