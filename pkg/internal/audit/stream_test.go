package audit

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/store"
)

// streamingTo returns a Trail without a database, whose stream writes only when it is flushed or started.
func streamingTo(t *testing.T, path string) (*Trail, *Stream) {
	t.Helper()

	stream, err := OpenStream(path, slog.New(slog.DiscardHandler))
	testbed.Must(t, err)
	t.Cleanup(stream.output.close)
	return New(Config{Paths: 1, Budget: 1}, nil, stream, nil), stream
}

func textOf(t *testing.T, path string) string {
	t.Helper()

	data, err := os.ReadFile(path)
	testbed.Must(t, err)
	return string(data)
}

// countsIn returns the events in the whole lines of a stream, by their kind.
func countsIn(text string) map[string]int64 {
	counts := map[string]int64{}
	for one := range strings.Lines(text) {
		var record store.AuditRecord
		if json.Unmarshal([]byte(one), &record) == nil {
			counts[record.Kind] += record.Count
		}
	}
	return counts
}

func TestTheStreamHasEveryEventAndNoSecret(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "audit.jsonl")
		trail, stream := streamingTo(t, path)
		stop := stream.Start()

		trail.Record(time.Now(), read("bob", "/a;jsessionid=hunter2/<\n>?key=hunter2"))
		elapse(streamInterval)

		const want = `{"at":"2000-01-01T00:00:00Z","count":1,"kind":"request","outcome":"allowed","user":"bob",` +
			`"method":"GET","host":"h.test","path":"/a;jsessionid=…/<%0A>","reason":""}` + "\n"
		if got := textOf(t, path); got != want {
			t.Errorf("got %s", got)
		}

		reference := trail.Record(time.Now(), denied("dana"))
		for i := range 250 {
			trail.Record(time.Now(), read("bob", "/%d", i))
		}
		stop()

		text := textOf(t, path)
		if countsIn(text)[Request] != 252 || !strings.Contains(text, `"reference":"`+reference) {
			t.Errorf("got %s", text)
		}
	})
}

func TestTheStreamFollowsARotationAndOutlastsAFailedOne(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "logs")
	path := testbed.Write(t, folder, "audit.jsonl", "")
	trail, stream := streamingTo(t, path)

	rotate := func(from, to string) {
		testbed.Must(t, os.Rename(from, to))
		stream.Reopen()
		trail.Record(time.Now(), allowed("bob"))
		stream.flush()
	}

	rotate(path, path+".1")
	if textOf(t, path+".1") != "" || countsIn(textOf(t, path))[Request] != 1 {
		t.Error("the line did not go to the new file")
	}

	rotate(folder, folder+".old")
	if countsIn(textOf(t, filepath.Join(folder+".old", "audit.jsonl")))[Request] != 2 {
		t.Error("the line did not go on to the old file")
	}
}

// A smallDisk takes so many bytes. It stands for a file system that fills in the middle of a line.
type smallDisk struct {
	bytes.Buffer
	room int
}

func (d *smallDisk) Write(data []byte) (int, error) {
	size, _ := d.Buffer.Write(data[:min(len(data), d.room)])
	d.room -= size
	if size < len(data) {
		return size, syscall.ENOSPC
	}
	return size, nil
}

func (d *smallDisk) Close() error { return nil }

func TestAFullDiskDropsEventsAndSaysHowMany(t *testing.T) {
	disk := &smallDisk{room: 1000}
	var log strings.Builder
	stream := &Stream{output: &output{file: disk}, log: slog.New(slog.NewTextHandler(&log, nil))}

	for _, room := range []int{1000, 0, 1 << 20} {
		disk.room = room
		for range 20 {
			stream.add(time.Unix(0, 0), allowed("bob"), "")
		}
		stream.flush()
	}

	counts := countsIn(disk.String())
	if counts[Gap] < 30 || counts[Gap] != stream.Dropped() || counts[Gap]+counts[Request] != 60 {
		t.Errorf("%d count as dropped, and the stream has %v", stream.Dropped(), counts)
	}
	if strings.Count(log.String(), "cannot be written") != 1 {
		t.Errorf("the log is:\n%s", &log)
	}
}

func TestAStalledStreamHoldsUpNoEvent(t *testing.T) {
	path := filepath.Join(t.TempDir(), "audit.jsonl")
	trail, stream := streamingTo(t, path)

	event := read("bob", "/%s", strings.Repeat("p", 1<<20))
	for range 20 {
		trail.Record(time.Now(), event)
	}
	stream.flush()

	counts := countsIn(textOf(t, path))
	if stream.Dropped() != 4 || counts[Gap] != 4 || counts[Request] != 16 {
		t.Errorf("%d count as dropped, and the stream has %v", stream.Dropped(), counts)
	}
}

func TestAStreamThatCannotBeOpenedIsAnError(t *testing.T) {
	folder := t.TempDir()
	pipe := filepath.Join(folder, "pipe")
	testbed.Must(t, syscall.Mkfifo(pipe, 0o600))

	for _, path := range []string{folder, filepath.Join(folder, "missing", "audit.jsonl"), pipe} {
		if _, err := OpenStream(path, nil); err == nil || !strings.Contains(err.Error(), "audit.stream: open "+path) {
			t.Errorf("got %v", err)
		}
	}
}
