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
	hugeHeap           = 384 << 20
	hugeHeapGCPercent  = 20
)

// paceCollector lets a large heap grow by half between collections, rather than
// double: it is mostly policy, which is not garbage. A huge one grows by less still,
// so that a large import fits beside it in 1 GiB. GOGC in the environment wins.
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
	switch {
	case liveBytes > hugeHeap:
		return hugeHeapGCPercent
	case liveBytes > largeHeap:
		return largeHeapGCPercent
	}
	return usualGCPercent
}

func liveHeap() uint64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64()
}
