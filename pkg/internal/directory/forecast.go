package directory

import (
	"context"
	"time"
)

const reasonGraceLogin = reasonPasswordExpired + ", and works only while its grace logins last"

// A Forecast is what CheckPassword would make of the right password, for an account that CheckUsable accepts.
type Forecast struct {
	// Refusal is why it would be rejected, or empty.
	Refusal string
	// Doubts are the reasons why it might be, although there is no Refusal.
	Doubts []string
}

// Forecast tells from the entry and its policy what a bind would say. It sends no password.
func (d *Directory) Forecast(ctx context.Context, account *Account) (forecast Forecast, err error) {
	if account.hasExpiredKerberosPassword() {
		return Forecast{Refusal: reasonPasswordExpired}, nil
	}

	err = d.search(ctx, func(c *conn, l *layout) error {
		blindSpots, err := d.blindSpots(c, account)
		if err != nil {
			return err
		}

		switch {
		case l.kind == activeDirectory:
			forecast = account.forecastInDomain(time.Now())
		case l.kind.is389():
			forecast = account.forecastIn389()
		default:
			forecast, err = c.forecastByPolicy(account)
		}

		forecast.Doubts = append(forecast.Doubts, blindSpots...)
		return err
	})
	return forecast, err
}

func (a *Account) forecastInDomain(now time.Time) Forecast {
	const (
		smartCardFlag       = 0x40000
		passwordExpiredFlag = 0x800000
	)
	hasExpired := a.number("msDS-User-Account-Control-Computed")&passwordExpiredFlag != 0

	switch {
	case hasExpired && a.value("pwdLastSet") == "0":
		return Forecast{Refusal: reasonMustChange}
	case hasExpired:
		return Forecast{Refusal: reasonPasswordExpired}
	case a.number("userAccountControl")&smartCardFlag != 0:
		return Forecast{Refusal: "the account needs a smart card"}
	case !isWithinHours(a.value("logonHours"), now):
		return Forecast{Refusal: reasonOutsideHours}
	case a.value("userWorkstations") != "":
		return Forecast{Doubts: []string{"the password works only if userWorkstations lists the domain controller"}}
	default:
		return Forecast{}
	}
}

// isWithinHours reads logonHours, which has a bit for each hour of the week, from Sunday in UTC.
func isWithinHours(hours string, now time.Time) bool {
	const hoursPerWeek = 7 * 24
	if len(hours) != hoursPerWeek/8 {
		return true
	}

	now = now.UTC()
	hour := int(now.Weekday())*24 + now.Hour()
	return hours[hour/8]&(1<<(hour%8)) != 0
}

// forecastIn389 goes by the entry alone, as 389 keeps its policy in cn=config.
func (a *Account) forecastIn389() Forecast {
	expiry := a.value("passwordExpirationTime")

	switch {
	case meansForGood(expiry): // how 389 marks a password that was reset
		return Forecast{Refusal: reasonMustChange}
	case expiry == "19700101000001Z": // what that mark becomes where no change is demanded
		return Forecast{}
	case hasEnded(expiry, time.Now()):
		return Forecast{Refusal: reasonPasswordExpired + ", unless the server grants a grace login or has passwordExp off"}
	default:
		return Forecast{}
	}
}

func (c *conn) forecastByPolicy(account *Account) (Forecast, error) {
	if account.isDelayed() {
		return Forecast{Refusal: "after a wrong password, the server takes none for a while"}, nil
	}

	policies, err := c.policiesOf(account)
	if err != nil {
		return Forecast{}, err
	}

	reasons, err := c.verdicts(account, policies, func(p passwordPolicy) (string, error) { return p.objectionTo(account), nil })
	if len(reasons) == 1 && reasons[0] != reasonGraceLogin {
		return Forecast{Refusal: reasons[0]}, nil
	}
	if len(reasons) == 1 {
		return Forecast{Doubts: reasons}, nil
	}

	var forecast Forecast
	for _, reason := range reasons {
		if reason != "" {
			forecast.Doubts = append(forecast.Doubts, "under one of the policies that may be the default, "+reason)
		}
	}
	return forecast, err
}

// objectionTo returns what a policy has against an account's password, or nothing.
func (p passwordPolicy) objectionTo(account *Account) string {
	if account.Password.WasReset && p.isTrue("pwdMustChange") {
		return reasonMustChange
	}

	changedAt := account.value("pwdChangedTime")
	maxAge := secondsIn(p.Entry, "pwdMaxAge")
	if !isOlderThan(changedAt, maxAge) {
		return ""
	}

	used := int64(len(account.entry.GetEqualFoldAttributeValues("pwdGraceUseTime")))
	gracePeriod := secondsIn(p.Entry, "pwdGraceExpiry")
	isTooLate := gracePeriod > 0 && isOlderThan(changedAt, maxAge+gracePeriod)
	if isTooLate || used >= numberIn(p.Entry, "pwdGraceAuthNLimit") {
		return reasonPasswordExpired
	}
	return reasonGraceLogin
}
