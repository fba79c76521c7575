package loglimit

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func newLog(level slog.Level) (*Handler, *bytes.Buffer) {
	var out bytes.Buffer
	return New(slog.NewTextHandler(&out, &slog.HandlerOptions{Level: level})), &out
}

func wantLines(t *testing.T, out *bytes.Buffer, text string, want int) {
	t.Helper()

	if got := strings.Count(out.String(), text); got != want {
		t.Errorf("%d lines have %q, want %d", got, text, want)
	}
}

func TestAFloodIsCutAndCountedAndHidesNoOtherKind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		handler, out := newLog(slog.LevelInfo)
		log := slog.New(handler)
		decide := func(level slog.Level) { log.With("client", "192.0.2.7").Log(t.Context(), level, "decision") }

		for range 2 {
			for range 250 {
				decide(slog.LevelInfo)
			}
			decide(slog.LevelError)
			log.Info("rare")

			time.Sleep(time.Second)
			synctest.Wait()
		}

		wantLines(t, out, "INFO msg=decision", 200)
		wantLines(t, out, "ERROR msg=decision", 2)
		wantLines(t, out, "msg=rare", 2)
		wantLines(t, out, `INFO msg="log lines were dropped" like=decision count=150`, 2)
	})
}

func TestMessagesThatVaryAreOneKind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		handler, out := newLog(slog.LevelInfo)
		log := slog.NewLogLogger(handler, slog.LevelWarn) // as net/http has it

		for port := range 130 {
			log.Printf("http: error from port %d", port)
		}
		handler.Flush()

		wantLines(t, out, `msg="http: error`, 100)
		wantLines(t, out, "count=30", 1)
	})
}

func TestNothingIsDroppedWhileDebugging(t *testing.T) {
	handler, out := newLog(slog.LevelDebug)

	for range 250 {
		slog.New(handler).Info("decision")
	}
	wantLines(t, out, "msg=decision", 250)
}
