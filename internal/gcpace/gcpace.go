// Package gcpace has the garbage collector run less often while the heap is small, and more often once it is large.
//
// A memory limit would do the same, but has the collector run without pause when what is live outgrows it.
package gcpace

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// heapGoal is the size at which a collection should end. With code and stacks it keeps a server under 500 MB.
	heapGoal = 200e6
	// The bounds of GOGC, which is the garbage allowed as a percentage of what a collection has to look at.
	minPercent, maxPercent = 50, 300
)

// Start sets the pace anew after each collection, unless GOGC or GOMEMLIMIT sets it.
func Start() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		afterNextCollection()
	}
}

func afterNextCollection() {
	// It holds a pointer, since the runtime packs tiny objects without one together and frees them late.
	type garbage struct{ _ *byte }
	runtime.AddCleanup(new(garbage), func(struct{}) {
		sizes := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"}}
		metrics.Read(sizes)
		live, roots := float64(sizes[0].Value.Uint64()), float64(sizes[1].Value.Uint64()+sizes[2].Value.Uint64())
		debug.SetGCPercent(int(min(max(100*(heapGoal-live)/(live+roots), minPercent), maxPercent)))
		afterNextCollection()
	}, struct{}{})
}
