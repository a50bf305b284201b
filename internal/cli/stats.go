package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newStatsCommand() *cobra.Command {
	var since, until time.Time
	command := readAction(&cobra.Command{
		Use: "stats ENDPOINT", Short: "Show an endpoint's deliveries, attempts and latency, by default over 24 hours",
		Example: "  postrider endpoints stats $ENDPOINT --since 7d", ValidArgsFunction: completeEndpoints,
	}, withRef(func(in *invocation, id client.Ref) error {
		return show(in.printer, viewStats)(in.api.EndpointStatsByRef(in.ctx, id, since, until))
	}))
	addTimeRangeFlags(command, &since, &until)
	return command
}

func viewStats(p printer, s client.Stats) {
	busy := slices.DeleteFunc(s.Series, func(b client.Bucket) bool { return b.Successes+b.Failures == 0 })
	p.fields([]field{
		{"Since", timeText(s.Since)},
		{"Until", timeText(s.Until)},
		{"Deliveries", statusCounts(s.Deliveries)},
		{"Attempts", attemptCounts(busy)},
		{"Latency", when(len(busy) > 0, fmt.Sprintf("p50 %d ms, p95 %d ms, p99 %d ms", s.LatencyMS.P50, s.LatencyMS.P95, s.LatencyMS.P99))},
	})
	if len(busy) > 0 {
		fmt.Fprintln(p.out)
		printTable(p, "ATTEMPTS FROM,SUCCESSES,FAILURES,MEAN", busy, func(b client.Bucket) []string {
			return []string{timeText(b.Start), strconv.Itoa(b.Successes), strconv.Itoa(b.Failures), fmt.Sprintf("%d ms", b.MeanMS)}
		})
	}
}

func attemptCounts(series []client.Bucket) string {
	var successes, failures int
	for _, bucket := range series {
		successes += bucket.Successes
		failures += bucket.Failures
	}
	return fmt.Sprintf("%d succeeded, %d failed", successes, failures)
}

func statusCounts(counts map[client.Status]int) string {
	var parts []string
	for _, status := range statuses {
		if counts[status] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[status], status))
		}
	}
	return strings.Join(parts, ", ") + when(len(parts) == 0, "none")
}
