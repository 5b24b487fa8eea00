package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The heap may grow by gcRoom between collections, or by minGCPercent if that is more. Go's
// default, to double it, collects a small book too often and gives a large one twice its memory.
const (
	gcRoom                     = 40 << 20
	minGCPercent, maxGCPercent = 12, 400
)

// paceGC sets the collector's pace now and after each collection, unless GOGC does.
func paceGC() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*gcRoom/(live[0].Value.Uint64()+1), minGCPercent), maxGCPercent)))
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceGC() }, struct{}{})
}
