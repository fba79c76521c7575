package cli

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/auditquery"
	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/store"
)

// services are what commands work with, all on the configured database.
type services struct {
	db          control.Database
	directory   admin.Directory // nil if none is set
	admin       *admin.Service
	explain     *explain.Service
	credentials *credentials.Service
	auditQuery  *auditquery.Service
}

func newServices(settings *config.Config, stored *store.Store, dir admin.Directory) *services {
	db := control.Database{Store: stored, Empty: settings.EmptyPolicy()}
	hooks := hook.New(settings.Hooks)

	return &services{
		db:          db,
		directory:   dir,
		admin:       &admin.Service{DB: db, Directory: dir, Hooks: hooks},
		explain:     &explain.Service{DB: db, Directory: dir, Hooks: hooks},
		credentials: &credentials.Service{DB: db, Directory: dir},
		auditQuery:  &auditquery.Service{DB: db},
	}
}

// An action is the part of a command that works on the configured database.
type action func(cmd *cobra.Command, s *services, args []string) error

// A runner is a cobra.Command's RunE.
type runner = func(cmd *cobra.Command, args []string) error

// inspect runs an action that only reads. The database must exist, and is
// named only if there is reason to think that it is the wrong one.
func (o *options) inspect(run action) runner {
	return o.open(func(cmd *cobra.Command, s *services, args []string) error {
		if o.source().Warning() != "" {
			o.announce(cmd, s.db.Store)
		}

		if err := o.mustExist(cmd, s); err != nil {
			return err
		}

		return run(cmd, s, args)
	})
}

// modify runs an action that changes the database, or would but for --dry-run.
// The database must exist, and is always named.
func (o *options) modify(run action) runner {
	return o.open(func(cmd *cobra.Command, s *services, args []string) error {
		o.announce(cmd, s.db.Store)

		if err := o.mustExist(cmd, s); err != nil {
			return err
		}

		if err := o.warnIfUnused(cmd, s.db.Store); err != nil {
			return err
		}

		return run(cmd, s, args)
	})
}

// open runs an action on a database that need not exist.
func (o *options) open(run action) runner {
	return func(cmd *cobra.Command, args []string) error {
		settings, err := o.settings()
		if err != nil {
			return err
		}
		o.loaded = settings

		var dir admin.Directory // without one it must stay nil, and not hold a nil pointer
		configured, err := settings.Directory()
		if err == nil {
			defer configured.Close()
			dir = configured
		} else if !errors.Is(err, config.ErrNoDirectory) {
			return err
		}

		db, err := store.Open(settings.Database)
		if err != nil {
			return err
		}
		defer db.Close()

		return run(cmd, newServices(settings, db, dir), args)
	}
}

func (o *options) source() config.Source { return config.SourceOf(o.configPath, os.Environ()) }

// announce names the config file and the database. It writes to standard error,
// because scripts read standard output.
func (o *options) announce(cmd *cobra.Command, db *store.Store) {
	w := cmd.ErrOrStderr()
	source := o.source()

	fmt.Fprintln(w, "Config file:", printable(source.DescribeFile()))
	fmt.Fprintln(w, "Database:", printable(source.DescribeDatabase(db.Name())))

	if warning := source.Warning(); warning != "" {
		fmt.Fprintln(w, "warning:", warning)
	}
}

// mustExist refuses a database that is not set up, with the cure that fits how it was chosen.
func (o *options) mustExist(cmd *cobra.Command, s *services) error {
	source := o.source()
	name := printable(s.db.Store.Name())

	schema, err := s.db.Store.Schema(cmd.Context())
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case schema == store.Current:
		return nil
	case schema == store.Outdated:
		return fmt.Errorf("%s %s; restart the server with this version, which migrates it", name, schema)
	}

	cure := source.Cure()
	if !takesAway(cmd) {
		cure += ". Only if this is a new installation, start with: " + o.firstApply()
	}

	return fmt.Errorf("there is no current policy, because %s %s; %s", name, schema, cure)
}

// warnIfUnused points out a database with tables and no applications, such as a server
// leaves that was started in the wrong folder. A new installation has one too, so it is not refused.
func (o *options) warnIfUnused(cmd *cobra.Command, db *store.Store) error {
	isUnused, err := db.IsUnused(cmd.Context())
	if isUnused {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: this database holds no applications; if you meant another, %s\n",
			o.source().Cure())
	}
	return err
}

// takesAway reports whether a command revokes or undoes something. A new
// database is no cure for those: they would succeed there, and leave the real access.
func takesAway(cmd *cobra.Command) bool {
	return slices.Contains([]string{"revoke", "rm", "rollback"}, cmd.Name())
}

// firstApply is the command that makes the database that these options name.
func (o *options) firstApply() string {
	if o.configPath == "" {
		return "postern policy apply FILE"
	}

	return "postern policy apply FILE --config " + shellQuote(o.source().File)
}

var shellSafe = regexp.MustCompile(`^[\w./-]+$`)

func shellQuote(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}

	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
