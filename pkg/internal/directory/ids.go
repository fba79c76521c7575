package directory

import (
	"cmp"
	"context"
	"regexp"
	"strconv"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// idAttributes returns the attributes that tell an account from a later one of the same name.
func (l *layout) idAttributes() []string {
	if l.kind == activeDirectory {
		return []string{"objectGUID", "objectSid", "whenCreated"}
	}
	return []string{"entryUUID", "ipaUniqueID", "nsUniqueId", "ipaNTSecurityIdentifier", "createTimestamp"}
}

// identify fills in what tells the account from a later one of the same name.
func (a *Account) identify(profile *identity.Profile) {
	if len(a.IDs) > 0 {
		profile.ID = a.IDs[0]
		profile.OtherIDs = append(profile.OtherIDs, a.IDs[1:]...)
	}

	profile.SID = a.value("ipaNTSecurityIdentifier")
	if sid := []byte(a.value("objectSid")); isSID(sid) {
		profile.SID = formatSID(sid)
	}

	created, isShown := creationTime(a.entry)
	if !isShown {
		profile.Created = timeInUniqueID(a.value("nsUniqueId"))
		return
	}

	profile.Created = created
	profile.OtherIDs = append(profile.OtherIDs, identity.CreationID(created))
}

// uniqueIDs returns the ids that an entry shows, the most lasting first.
func uniqueIDs(entry *ldap.Entry) []string {
	var ids []string
	if uuid := entry.GetEqualFoldAttributeValue("entryUUID"); uuid != "" {
		ids = append(ids, uuid)
	}
	if guid := []byte(entry.GetEqualFoldAttributeValue("objectGUID")); len(guid) == guidSize {
		ids = append(ids, formatGUID(guid))
	}

	for _, attribute := range []string{"ipaUniqueID", "nsUniqueId"} {
		if value := entry.GetEqualFoldAttributeValue(attribute); value != "" {
			ids = append(ids, identity.NewID(attribute, value))
		}
	}
	return ids
}

// creationTime returns when an entry was made, rounded down to a second.
func creationTime(entry *ldap.Entry) (created time.Time, isShown bool) {
	stamp := entry.GetEqualFoldAttributeValue("createTimestamp")
	whenCreated := entry.GetEqualFoldAttributeValue("whenCreated")

	created, isShown = generalizedTime(cmp.Or(stamp, whenCreated))
	return created.Truncate(time.Second).UTC(), isShown
}

// timeBasedID matches the start of a version 1 UUID as 389 writes it: its time's low, middle and high parts.
var timeBasedID = regexp.MustCompile(`^([0-9a-f]{8})-([0-9a-f]{4})1([0-9a-f]{3})-`)

// timeInUniqueID returns a time before which an entry of 389 did not exist, or zero. The server counts
// its ids up from the time at which it started, so the entry may be much younger.
func timeInUniqueID(id string) time.Time {
	const (
		ticksPerSecond        = 10_000_000
		secondsFrom1582To1970 = 12_219_292_800
	)

	parts := timeBasedID.FindStringSubmatch(id)
	if parts == nil {
		return time.Time{}
	}

	ticks, _ := strconv.ParseInt(parts[3]+parts[2]+parts[1], 16, 64) // fifteen digits always fit
	started := time.Unix(ticks/ticksPerSecond-secondsFrom1582To1970, 0).UTC()
	if started.After(time.Now()) { // the id was not made by a clock
		return time.Time{}
	}
	return started
}

// An IDSurvey says whether some people's entries can be told from later ones of the same name.
type IDSurvey struct {
	// WithoutID is the DN of a person who shows no id, and Undated that of one who shows no time of creation.
	WithoutID, Undated string
	// IDAttribute and TimeAttribute are where this kind of server keeps them.
	IDAttribute, TimeAttribute string
}

// SurveyIDs looks at the first few people.
func (d *Directory) SurveyIDs(ctx context.Context) (survey IDSurvey, err error) {
	const sampleSize = 50

	err = d.search(ctx, func(c *conn, l *layout) error {
		people, err := c.samplePeople(l, l.anyPerson(), sampleSize, l.idAttributes()...)
		if err != nil {
			return explainSearch(err, l.userBase)
		}

		survey = l.surveyIDs(people)
		return nil
	})
	return survey, err
}

func (l *layout) surveyIDs(people []*ldap.Entry) IDSurvey {
	survey := IDSurvey{IDAttribute: "entryUUID", TimeAttribute: "createTimestamp"}
	switch l.kind {
	case activeDirectory:
		survey = IDSurvey{IDAttribute: "objectGUID", TimeAttribute: "whenCreated"}
	case freeIPA:
		survey.IDAttribute = "ipaUniqueID"
	case server389:
		survey.IDAttribute = "nsUniqueId"
	case openLDAP, otherServer:
	}

	for _, person := range people {
		if len(uniqueIDs(person)) == 0 {
			survey.WithoutID = person.DN
		}
		if _, isShown := creationTime(person); !isShown {
			survey.Undated = person.DN
		}
	}
	return survey
}
