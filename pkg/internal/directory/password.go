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

// CheckPassword binds as the account, at most once.
func (d *Directory) CheckPassword(ctx context.Context, account *Account, password string) error {
	if password == "" { // that bind would be anonymous, and succeed
		return &identity.Rejection{Reason: "empty password"}
	}
	if strings.ContainsRune(password, 0) { // a server written in C may stop reading there
		return &identity.Rejection{Reason: "NUL in the password"}
	}

	if err := account.validateState(); err != nil {
		return err
	}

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

// bindAs sends a password, and turns the result "invalid credentials" into a Rejection.
func (c *conn) bindAs(account *Account, password string) error {
	result, err := c.SimpleBind(&ldap.SimpleBindRequest{
		Username: account.entry.DN,
		Password: password,
		Controls: []ldap.Control{ldap.NewControlBeheraPasswordPolicy()},
	})
	if ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) {
		return account.bindRejection(result, err)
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

	if a.value("pwdAccountLockedTime") != "" { // OpenLDAP says which only if told to
		return &identity.Rejection{Reason: reasonLocked + ", or the password is wrong"}
	}
	return &identity.Rejection{Reason: "wrong password", IsWrong: true}
}

var (
	activeDirectoryCode    = regexp.MustCompile(`data ([0-9a-f]{3}),`)
	activeDirectoryReasons = map[string]string{
		"530": "sign-in is not permitted at this time",
		"531": "sign-in is not permitted from this machine",
		"532": reasonPasswordExpired,
		"533": reasonDisabled,
		"701": reasonExpired,
		"773": "the password must be changed",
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

// passwordPolicyReason returns the reason in a result's password policy control, or nothing.
func passwordPolicyReason(result *ldap.SimpleBindResult) string {
	if result == nil {
		return ""
	}

	control, ok := ldap.FindControl(result.Controls, ldap.ControlTypeBeheraPasswordPolicy).(*ldap.ControlBeheraPasswordPolicy)
	if !ok {
		return ""
	}

	switch control.Error {
	case ldap.BeheraPasswordExpired:
		return reasonPasswordExpired
	case ldap.BeheraAccountLocked:
		return reasonLocked
	default:
		return ""
	}
}
