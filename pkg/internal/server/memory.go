package server

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// paceCollector lets a large heap grow by half between collections, rather than
// double: it is mostly policy, which is not garbage. GOGC in the environment wins.
func paceCollector(ctx context.Context) {
	const large = 64 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := 100; os.Getenv("GOGC") == "" && ctx.Err() == nil; time.Sleep(250 * time.Millisecond) {
		metrics.Read(live)
		wanted := 100
		if live[0].Value.Uint64() > large {
			wanted = 50
		}
		if wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
	}
}
