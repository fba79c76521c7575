package authn

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/people"
	"github.com/postern/postern/pkg/internal/throttle"
	"github.com/postern/postern/pkg/internal/token"
)

// byBasic signs in with what follows "Basic ". The password may be a token, for clients that know nothing else.
func (s *Service) byBasic(ctx context.Context, encoded string, from Origin) (Caller, error) {
	form, ok := parseBasic(encoded)
	if !ok {
		return Caller{}, &identity.Rejection{Reason: "malformed credentials"}
	}
	if token.IsSecret(form.Password) {
		return s.byToken(ctx, form.Password)
	}

	caller, wasCached, err := s.byPassword(ctx, form, from)
	if err == nil && !wasCached { // Basic sends the password with every request, and those are not all sign-ins
		s.record(from, audit.Allowed, caller.User, "with a password")
	}
	return caller, err
}

func (s *Service) byForm(ctx context.Context, form Form, from Origin) (Caller, error) {
	caller, _, err := s.byPassword(ctx, form, from)
	if err == nil {
		s.record(from, audit.Allowed, caller.User, "with a password, on the sign-in page")
	}
	return caller, err
}

// byPassword signs in with a name and password: from memory if the throttle
// allows that, and else through Redis, the throttle's records and the directory.
func (s *Service) byPassword(ctx context.Context, form Form, from Origin) (caller Caller, wasCached bool, err error) {
	if form.Password == "" { // to a directory that is an anonymous bind, which succeeds
		return Caller{}, false, &identity.Rejection{Reason: "empty password"}
	}

	now := s.clock.Now()
	guess := throttle.Guess{Name: form.Name, Key: s.People.PasswordKey(form.Name, form.Password), Client: from.Client}
	entry := s.People.Fresh(guess.Key, now)
	wasCached = entry != nil && s.throttle.MayUseCached(guess, entry.Account, now)

	if !wasCached {
		s.throttle.NoteGuess(guess, now)
		entry, err = s.People.Resolve(ctx, s.passwordLookup(guess, form.Password))
		if err != nil {
			return Caller{}, false, err
		}
	} else if s.People.ClaimRefresh(entry, now) {
		s.People.Refresh(s.passwordLookup(guess, form.Password))
	}

	if entry.NoteClient(from.Client) {
		s.throttle.MarkFamiliar(entry.Account, from.Client)
	}
	return Caller{Identity: entry.Identity, Methods: passwordMethods, Since: now}, wasCached, nil
}

// passwordLookup says how the cache of people gets the entry for a password.
func (s *Service) passwordLookup(guess throttle.Guess, password string) people.Lookup {
	return people.Lookup{
		Key:       guess.Key,
		Partition: throttle.AddressOf(guess.Client), // a throttled address must not share another's answer
		MayUse: func(entry *people.Entry) bool {
			return s.throttle.MayUseCached(guess, entry.Account, s.clock.Now())
		},
		Ask: func(ctx context.Context, started time.Time) (identity.Profile, error) {
			login := throttle.Login{Password: password, Client: guess.Client, Started: started}
			return s.verifyAndDescribe(ctx, guess.Name, login)
		},
	}
}

// verifyAndDescribe finds a typed name's entry, binds as it if the throttle allows that, and describes it.
func (s *Service) verifyAndDescribe(ctx context.Context, name string, login throttle.Login) (identity.Profile, error) {
	account, err := s.directory.Find(ctx, name)
	if errors.Is(err, directory.ErrUnknown) {
		login.Account = identity.AccountOf(strings.TrimSpace(name))
		return identity.Profile{}, s.throttle.RejectUnknown(ctx, login, directory.ErrUnknown)
	}
	if err != nil {
		return identity.Profile{}, people.DirectoryError(err, "")
	}

	login.Account = identity.AccountOf(account.User)
	login.Stamp = account.Stamp
	login.StampIsExact = account.StampIsExact
	login.ID = account.Password.Owner
	login.Change = throttle.Change{
		At:            account.Password.SetAt,
		PreviousUntil: account.Password.PreviousUntil,
		Version:       account.Password.Version,
	}

	bind := func(ctx context.Context) error {
		return people.DirectoryError(s.checkPassword(ctx, account, login), account.User)
	}
	if err := s.throttle.Verify(ctx, login, bind); err != nil {
		return identity.Profile{}, people.WithUser(err, account.User)
	}

	profile, err := s.directory.Describe(ctx, account)
	if err != nil {
		return identity.Profile{}, people.DirectoryError(err, account.User)
	}

	s.throttle.ForgetGuesses(name)
	return profile, nil
}

// checkPassword binds, and passes on what else the bind has shown. While a grace login vouches for
// the password, it checks the account alone, since each bind would use up another.
func (s *Service) checkPassword(ctx context.Context, account *directory.Account, login throttle.Login) error {
	isVouchedFor := !account.Password.WasReset && s.throttle.HasGraceLogin(ctx, login)
	if isVouchedFor && s.People.CheckUsable(ctx, account) == nil {
		return nil
	}

	err := s.directory.CheckPassword(ctx, account, login.Password)
	if err == nil {
		s.People.ForgetLock(ctx, login.Account)
	}
	if account.Password.UsedGraceLogin {
		s.throttle.NoteGraceLogin(ctx, login)
	}

	// Where the entry shows a lock, it also shows when that ends.
	if account.Password.MetLock && s.directory.CheckUsable(ctx, account) == nil {
		s.People.NoteLock(ctx, login.Account)
	}
	return err
}
