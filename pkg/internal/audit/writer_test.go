package audit

import (
	"fmt"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

func TestABadRecordDoesNotBlockTheOthers(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		w := newWriter(t, db)
		db.Exec(t, "ALTER TABLE audit ADD COLUMN picky integer CHECK (user_name <> 'user7')")

		for i := range 20 {
			w.Record(time.Now(), denied(fmt.Sprint("user", i)))
		}
		w.flush(t.Context())
		w.flush(t.Context())

		expect(t, db, "count(*) FROM audit WHERE outcome = 'denied'", 19)
		expect(t, db, "sum(count) FROM audit WHERE kind = 'gap'", 1)
		if w.Lost() != 1 {
			t.Errorf("%d events count as lost", w.Lost())
		}
	})
}
