package gcpace_test

import (
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/postrider-dev/postrider/internal/gcpace"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestThePaceFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	gcpace.Start()
	for _, step := range []struct{ live, from, to uint64 }{{0, 300, 300}, {100e6, 85, 100}, {400e6, 50, 50}, {0, 300, 300}} {
		live := make([]byte, step.live)
		testkit.Await(t, "the pace to follow", func() bool {
			runtime.GC()
			percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
			metrics.Read(percent)
			return step.from <= percent[0].Value.Uint64() && percent[0].Value.Uint64() <= step.to
		})
		runtime.KeepAlive(live)
	}
}
