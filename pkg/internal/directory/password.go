package directory

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// errBindSent stops failover: the server may have counted the attempt.
var errBindSent = errors.New("the password was sent")

// CheckPassword binds as the account, at most once. It notes in account.Password what else the
// bind has shown.
func (d *Directory) CheckPassword(ctx context.Context, account *Account, password string) error {
	if password == "" { // that bind would be anonymous, and succeed
		return &identity.Rejection{Reason: "empty password"}
	}
	if strings.ContainsRune(password, 0) { // a server written in C may stop reading there
		return &identity.Rejection{Reason: "NUL in the password"}
	}

	if err := d.checkBeforeBind(ctx, account); err != nil {
		return err
	}

	err := d.bind(ctx, account, password)
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok && rejection.IsWrong && d.isIdle(ctx, account) {
		return &identity.Rejection{Reason: reasonIdle + ", or the password is wrong"}
	}
	return err
}

// bind sends a password to one server at most.
func (d *Directory) bind(ctx context.Context, account *Account, password string) error {
	return d.failOver(ctx, func(ctx context.Context, s *server) error {
		sent := false
		err := s.binds.use(ctx, func(c *conn) error {
			sent = true
			return c.bindAs(account, password)
		})

		if sent && isFailure(err) {
			return fmt.Errorf("%w: %w", errBindSent, err)
		}
		return err
	})
}

// checkBeforeBind returns a Rejection for the states that a bind may overlook. Those of Kerberos
// are among them, as only a plugin makes an LDAP server heed them.
func (d *Directory) checkBeforeBind(ctx context.Context, account *Account) error {
	if err := account.validateState(); err != nil {
		return err
	}
	if account.hasExpiredKerberosPassword() {
		return &identity.Rejection{Reason: reasonPasswordExpired}
	}
	if !account.hasKerberosFailures() {
		return nil
	}

	return d.search(ctx, func(c *conn, _ *layout) error {
		policy, err := c.kerberosPolicyOf(account)
		if err != nil || policy == nil {
			return err
		}
		return policy.check(account)
	})
}

// bindAs sends a password, and turns an answer that is a no into a Rejection.
func (c *conn) bindAs(account *Account, password string) error {
	result, err := c.SimpleBind(&ldap.SimpleBindRequest{
		Username: account.entry.DN,
		Password: password,
		Controls: []ldap.Control{ldap.NewControlBeheraPasswordPolicy()},
	})

	switch {
	case err == nil:
		return account.checkSuccess(result)
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return account.bindRejection(result, err)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultConstraintViolation, ldap.LDAPResultUnwillingToPerform):
		return account.checkRefusal(err)
	default:
		return err
	}
}

// checkSuccess returns a Rejection if a bind has succeeded only so that the password can be changed.
func (a *Account) checkSuccess(result *ldap.SimpleBindResult) error {
	policy := passwordPolicyOf(result)
	if policy.Error == ldap.BeheraChangeAfterReset {
		return &identity.Rejection{Reason: reasonMustChange}
	}

	// This comes before the control below, which 389 sends with a grace login too.
	if policy.Grace >= 0 {
		a.Password.UsedGraceLogin = true
		return nil
	}

	if ldap.FindControl(result.Controls, ldap.ControlTypeVChuPasswordMustChange) != nil {
		return &identity.Rejection{Reason: reasonMustChange}
	}
	if reason := passwordPolicyReason(result); reason != "" {
		return &identity.Rejection{Reason: reason}
	}
	return nil
}

// accountRefusals are parts of the messages with which 389 and FreeIPA refuse an account, whatever the password.
var accountRefusals = []struct{ message, reason string }{
	{"Exceed password retry limit", reasonLocked},
	{"Too many failed logins", reasonLocked},
	{"Entry permanently locked", reasonLocked},
	{"Account inactivity limit exceeded", reasonIdle},
	{"Account inactivated", reasonDisabled},
	{"(Kerberos principal) is expired", reasonExpired},
}

// checkRefusal reads the results "constraint violation" and "unwilling to perform". The first always
// concerns the account or its password. The second may as well concern the server, so its message decides.
func (a *Account) checkRefusal(err error) error {
	for _, known := range accountRefusals {
		if strings.Contains(err.Error(), known.message) {
			a.Password.MetLock = true
			return &identity.Rejection{Reason: known.reason}
		}
	}

	if ldap.IsErrorWithCode(err, ldap.LDAPResultConstraintViolation) {
		return &identity.Rejection{Reason: "the directory's password policy forbids signing in"}
	}
	return err
}

// bindRejection says why a bind was answered with "invalid credentials". It counts as a guess only
// if nothing points to the account's state.
func (a *Account) bindRejection(result *ldap.SimpleBindResult, err error) *identity.Rejection {
	if reason := activeDirectoryReason(err); reason != "" {
		return &identity.Rejection{Reason: reason}
	}

	if reason := passwordPolicyReason(result); reason != "" {
		return &identity.Rejection{Reason: reason}
	}

	if a.value("pwdAccountLockedTime") != "" || a.isDelayed() { // OpenLDAP says which only if told to
		return &identity.Rejection{Reason: reasonLocked + ", or the password is wrong"}
	}
	return &identity.Rejection{Reason: "wrong password", IsWrong: true}
}

var (
	activeDirectoryCode    = regexp.MustCompile(`data ([0-9a-f]{3}),`)
	activeDirectoryReasons = map[string]string{
		"530": reasonOutsideHours,
		"531": "sign-in is not permitted from this machine",
		"532": reasonPasswordExpired,
		"533": reasonDisabled,
		"701": reasonExpired,
		"773": reasonMustChange,
		"775": reasonLocked,
	}
)

// activeDirectoryReason returns the reason for the code in a message such as "AcceptSecurityContext
// error, data 775, v4563", or nothing.
func activeDirectoryReason(err error) string {
	match := activeDirectoryCode.FindStringSubmatch(err.Error())
	if match == nil {
		return ""
	}

	return activeDirectoryReasons[match[1]]
}

// passwordPolicyOf returns a result's password policy control, or one that says nothing.
func passwordPolicyOf(result *ldap.SimpleBindResult) *ldap.ControlBeheraPasswordPolicy {
	if result != nil {
		control := ldap.FindControl(result.Controls, ldap.ControlTypeBeheraPasswordPolicy)
		if policy, ok := control.(*ldap.ControlBeheraPasswordPolicy); ok {
			return policy
		}
	}

	return ldap.NewControlBeheraPasswordPolicy()
}

// passwordPolicyReason returns the reason in a result's password policy control, or nothing.
func passwordPolicyReason(result *ldap.SimpleBindResult) string {
	switch passwordPolicyOf(result).Error {
	case ldap.BeheraPasswordExpired:
		return reasonPasswordExpired
	case ldap.BeheraAccountLocked:
		return reasonLocked
	case ldap.BeheraChangeAfterReset:
		return reasonMustChange
	default:
		return ""
	}
}
