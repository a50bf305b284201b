package portal

import (
	"fmt"
	"strings"

	"github.com/postrider-dev/postrider/models"
)

// chart lays a series out in a box of 100 by 100, which the page stretches to fit.
type chart struct {
	Bars []bar
	// Line is an SVG path through the mean latencies, and Dots one that marks each.
	Line, Dots string
	// The ticks run from the top of the axis down, and from the left.
	AttemptTicks, LatencyTicks, TimeTicks []string
	Successes, Failures                   int
}

// bar is one bucket, with its failures stacked on its successes.
type bar struct {
	X, Width                float64
	SuccessY, SuccessHeight float64
	FailureY, FailureHeight float64
	Title                   string
}

const (
	chartSize = 100.0
	barShare  = 0.7
)

func newChart(stats *models.Stats) chart {
	var c chart
	var most, slowest int64
	for _, bucket := range stats.Series {
		c.Successes += bucket.Successes
		c.Failures += bucket.Failures
		most = max(most, int64(bucket.Successes+bucket.Failures))
		slowest = max(slowest, bucket.MeanMS)
	}
	if most == 0 {
		return c
	}
	most = axisTop(most)
	slowest = axisTop(slowest)
	c.AttemptTicks = []string{count(int(most)), count(int(most / 2)), "0"}
	c.LatencyTicks = []string{millis(slowest), millis(slowest / 2), "0"}

	const layout = "2 Jan 15:04"
	last := len(stats.Series) - 1
	for _, i := range []int{0, last / 2, last} {
		c.TimeTicks = append(c.TimeTicks, stats.Series[i].Start.UTC().Format(layout))
	}
	var line, dots strings.Builder
	bucketWidth := chartSize / float64(last+1)
	attemptHeight := chartSize / float64(most)
	pen := 'M' // In an SVG path, M moves and L draws a line.
	for i, bucket := range stats.Series {
		if bucket.Successes+bucket.Failures == 0 {
			pen = 'M' // A bucket without attempts is a gap in the line, not a latency of zero.
			continue
		}
		middle := bucketWidth * (float64(i) + 0.5)
		good := attemptHeight * float64(bucket.Successes)
		bad := attemptHeight * float64(bucket.Failures)
		c.Bars = append(c.Bars, bar{
			X:             middle - bucketWidth*barShare/2,
			Width:         bucketWidth * barShare,
			SuccessY:      chartSize - good,
			SuccessHeight: good,
			FailureY:      chartSize - good - bad,
			FailureHeight: bad,
			Title: fmt.Sprintf("%s UTC: %s succeeded, %s failed, mean %s",
				bucket.Start.UTC().Format(layout), plural(bucket.Successes, "attempt"), count(bucket.Failures), millis(bucket.MeanMS)),
		})
		y := chartSize - chartSize*float64(bucket.MeanMS)/float64(slowest)
		fmt.Fprintf(&line, "%c%.2f %.2f", pen, middle, y)
		fmt.Fprintf(&dots, "M%.2f %.2fh0.01", middle, y)
		pen = 'L'
	}
	c.Line = line.String()
	c.Dots = dots.String()
	return c
}

// axisTop returns a round number that is at least n and is even, so that the middle tick is a whole number.
func axisTop(n int64) int64 {
	for scale := int64(1); ; scale *= 10 {
		for _, round := range []int64{2, 4, 6, 8, 10} {
			if round*scale >= n {
				return round * scale
			}
		}
	}
}

// SuccessRate is the share of attempts that succeeded. It rounds down, so 100% means all.
func (c chart) SuccessRate() string {
	if len(c.Bars) == 0 {
		return "–"
	}
	return fmt.Sprintf("%g%%", float64(1000*c.Successes/(c.Successes+c.Failures))/10)
}
