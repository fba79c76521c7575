package server

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	paceInterval       = 250 * time.Millisecond
	largeHeap          = 64 << 20
	usualGCPercent     = 100
	largeHeapGCPercent = 50
)

// paceCollector lets a large heap grow by half between collections, rather than
// double: it is mostly policy, which is not garbage. GOGC in the environment wins.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}

	current := usualGCPercent
	for ctx.Err() == nil {
		if wanted := gcPercentFor(liveHeap()); wanted != current {
			debug.SetGCPercent(wanted)
			current = wanted
		}
		time.Sleep(paceInterval)
	}
}

func gcPercentFor(liveBytes uint64) int {
	if liveBytes > largeHeap {
		return largeHeapGCPercent
	}
	return usualGCPercent
}

func liveHeap() uint64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}
