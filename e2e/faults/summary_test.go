package faults

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// summarize prints the run's figures, also when it has failed.
func (r *run) summarize() {
	var text strings.Builder
	row := func(name, format string, values ...any) {
		fmt.Fprintf(&text, "\n%-12s %s", name, fmt.Sprintf(format, values...))
	}
	totals := r.ledger.totals()
	row("events", "%d accepted; %d requests repeated, %d after an unexpected 5xx", totals.accepted, r.load.repeated.Load(), r.load.serverErrors.Load())
	row("faults", "%d: %s", len(r.caused), r.faultsByKind())
	if r.t.Failed() {
		row("FAILED", "the last fault was %s", r.caused[len(r.caused)-1])
		row("not arrived", "%d", totals.missing)
	} else {
		row("lost", "%d", totals.missing)
	}
	row("duplicates", "%s", r.duplicatesAgainstBound())
	if len(r.resumed) > 0 {
		sorted := slices.Sorted(slices.Values(r.resumed))
		longest := sorted[len(sorted)-1]
		row("resumed", "median %.1f s, longest %.1f s after %s", sorted[len(sorted)/2].Seconds(), longest.Seconds(), r.caused[slices.Index(r.resumed, longest)])
	}
	var peaks []string
	for _, name := range slices.Sorted(maps.Keys(r.cluster.peakMB)) {
		peaks = append(peaks, fmt.Sprintf("%s %.0f MB", name, r.cluster.peakMB[name]))
	}
	row("peak memory", "%s", strings.Join(peaks, ", "))
	row("duration", "%s", time.Since(r.began).Round(time.Second))
	r.t.Logf("%s, seed %d%s", r.mode.name, *seedFlag, &text)
}

func (r *run) faultsByKind() string {
	counts := map[string]int{}
	for _, f := range r.caused {
		counts[f.kind.name]++
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[name], name))
	}
	return strings.Join(parts, ", ")
}

func (r *run) duplicatesAgainstBound() string {
	total, allowed := 0, 0
	worst, worstBound := 0, r.bound(r.endpoints[0])
	for _, f := range r.caused {
		for i, count := range r.ledger.duplicatesOf(f) {
			bound := r.bound(r.endpoints[i])
			total += count
			allowed += bound
			if count*worstBound > worst*bound {
				worst, worstBound = count, bound
			}
		}
	}
	return fmt.Sprintf("%d of %d allowed; for one fault and endpoint, at worst %d of %d", total, allowed, worst, worstBound)
}
