package directory

import (
	"math"
	"strconv"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// clockSkew is how far a server's clock may be from ours. Kerberos allows as much.
const clockSkew = 5 * time.Minute

// generalizedTime parses LDAP's form of a time, which may leave out the seconds or the minutes too.
func generalizedTime(text string) (time.Time, bool) {
	for _, digits := range []string{"20060102150405", "200601021504", "2006010215"} {
		for _, zone := range []string{"Z0700", "Z07"} {
			if moment, err := time.Parse(digits+zone, text); err == nil {
				return moment, true
			}
		}
	}

	return time.Time{}, false
}

// domainTime converts Active Directory's count of ticks since 1601. Both zero and the largest number
// stand for no time.
func domainTime(ticks int64) (time.Time, bool) {
	const (
		ticksPerSecond        = 10_000_000
		nanosecondsPerTick    = 100
		secondsFrom1601To1970 = 11_644_473_600
	)

	if ticks <= 0 || ticks == math.MaxInt64 {
		return time.Time{}, false
	}
	return time.Unix(ticks/ticksPerSecond-secondsFrom1601To1970, ticks%ticksPerSecond*nanosecondsPerTick), true
}

// meansForGood reports whether the time of a lock is a mark that it never ends. OpenLDAP's is the
// year 0 in any spelling, and 389's the start of 1970.
func meansForGood(text string) bool {
	moment, ok := generalizedTime(text)
	return ok && moment.Unix() <= 0
}

// hasEnded reports whether the time at which something ends has come. One that cannot be read has.
func hasEnded(text string, now time.Time) bool {
	moment, ok := generalizedTime(text)
	return text != "" && (!ok || !now.Before(moment))
}

// hasEndedInKerberos is hasEnded for Kerberos, which writes the start of 1970 for "never".
func hasEndedInKerberos(text string, now time.Time) bool {
	return text != "19700101000000Z" && hasEnded(text, now)
}

// isOlderThan reports whether a time lies further back than a limit. Without either, it does not.
func isOlderThan(text string, limit time.Duration) bool {
	moment, ok := generalizedTime(text)
	return ok && limit > 0 && time.Since(moment) > limit
}

// numberIn returns an attribute's value as a number, or zero if it is none.
func numberIn(entry *ldap.Entry, attribute string) int64 {
	n, _ := strconv.ParseInt(entry.GetEqualFoldAttributeValue(attribute), 10, 64)
	return n
}

// secondsIn returns an attribute's value as a duration, or zero if it is none.
func secondsIn(entry *ldap.Entry, attribute string) time.Duration {
	const longest = int64(math.MaxInt64 / time.Second)
	return time.Duration(min(max(numberIn(entry, attribute), 0), longest)) * time.Second
}
