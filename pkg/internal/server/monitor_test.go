package server

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run in synctest's bubble, where sleeping only moves a fake clock.

func TestAMonitorPingsOnceASecondAndLogsChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		down := errors.New("down")
		answers := []error{down, down, nil}
		var log bytes.Buffer

		pings := 0
		m := &monitor{log: slog.New(slog.NewTextHandler(&log, nil))}
		m.ping = func(context.Context) error {
			pings++
			return answers[pings-1]
		}

		for i, want := range answers {
			for range 5 {
				if got := m.wait(t.Context()); !errors.Is(got, want) || pings != i+1 {
					t.Fatalf("in second %d: %v, after %d pings", i, got, pings)
				}
			}
			time.Sleep(pingInterval + time.Millisecond)
		}

		if strings.Count(log.String(), "dependency unavailable") != 1 || strings.Count(log.String(), "available again") != 1 {
			t.Errorf("logged %s", &log)
		}
	})
}

func TestAHungDependencyKeepsNobodyWaitingForASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &monitor{log: slog.New(slog.DiscardHandler)}
		m.ping = func(context.Context) error {
			<-t.Context().Done()
			return nil
		}

		started := time.Now()
		for range 3 {
			if err := m.wait(t.Context()); !errors.Is(err, errNoAnswer) {
				t.Errorf("got %v", err)
			}
		}
		if waited := time.Since(started); waited >= time.Second {
			t.Errorf("waited %v", waited)
		}
	})
}
