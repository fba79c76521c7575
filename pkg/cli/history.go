package cli

import (
	"context"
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
	cmd.Flags().BoolVar(&selection.PolicyOnly, "policy-only", false, "leave out those that changed only tokens or revocations")
	return cmd
}

func (o *options) listRevisions(cmd *cobra.Command, s *services, selection store.Selection) error {
	page, err := s.admin.History(cmd.Context(), actor(), selection)
	if err != nil {
		return err
	}

	var displaced []admin.Revision
	if !cmd.Flags().Changed("limit") {
		displaced, err = displacedRevisions(cmd.Context(), s, selection, page)
		if err != nil {
			return err
		}
	}

	return o.print(cmd, page.Items, func(w io.Writer) {
		printRevisions(w, page.Items)
		if len(displaced) > 0 {
			fmt.Fprintln(w, "\nEarlier changes of the policy, without those of tokens and revocations:")
			printRevisions(w, displaced)
		}
	})
}

// displacedRevisions returns the changes of the policy that would be on a page, but for tokens and revocations.
func displacedRevisions(
	ctx context.Context, s *services, selection store.Selection, page store.Page[admin.Revision],
) ([]admin.Revision, error) {
	shown := 0
	for _, r := range page.Items {
		if r.Undoable {
			shown++
		}
	}
	if shown == len(page.Items) || page.Total == len(page.Items) {
		return nil, nil
	}

	selection.PolicyOnly = true
	selection.Offset = shown
	selection.Limit -= shown

	earlier, err := s.admin.History(ctx, actor(), selection)
	return earlier.Items, err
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
