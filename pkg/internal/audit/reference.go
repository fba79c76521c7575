package audit

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"time"

	"github.com/postern/postern/pkg/internal/store"
)

// referenceEncoding has no letters that look like digits, and sorts as the bytes do.
var referenceEncoding = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ").WithPadding(base32.NoPadding)

// reference returns a record's name: six characters for its minute, a dash, and the unique bytes.
// References thus sort by time, which keeps their index cheap.
func reference(at time.Time, unique []byte) string {
	// Six characters hold the top 30 of 32 bits, so the minute is shifted up to there.
	minute := binary.BigEndian.AppendUint32(nil, uint32(minuteOf(at))<<2) //nolint:gosec // 30 bits last until the year 4011
	return referenceEncoding.EncodeToString(minute)[:6] + "-" + referenceEncoding.EncodeToString(unique)
}

// randomReference returns a reference for a record that merges with no other.
func randomReference(at time.Time) string {
	var unique [7]byte
	_, _ = rand.Read(unique[:]) // it never fails
	return reference(at, unique[:])
}

// sharedReference returns a reference that is the same for like records in one minute, on every
// instance. The database adds up the counts of records that share one.
func sharedReference(r *store.AuditRecord) string {
	hash := sha256.New()
	for _, text := range r.Texts() {
		hash.Write([]byte(*text + "\x00"))
	}

	return reference(r.At, hash.Sum(nil)[:10])
}

// minuteOf counts the whole minutes since 1970.
func minuteOf(at time.Time) int64 { return at.Unix() / 60 }
