package cli

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress is a bar that shows only on a terminal, and leaves no trace.
type progress struct{ bar *progressbar.ProgressBar }

// newProgress starts a bar. A total of -1 is unknown, and gives a spinner.
func newProgress(out io.Writer, total int64, description string) progress {
	if !isTerminal(out) {
		out = io.Discard
	}
	return progress{progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(description), progressbar.OptionSetWidth(24),
		progressbar.OptionThrottle(50*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())}
}

// set moves the bar. It stops one short of the end, since a full bar takes no more changes and total may grow.
func (p progress) set(done, total int64, description string) {
	if total > 0 {
		done = min(done, total-1)
		if total != p.bar.GetMax64() {
			p.bar.ChangeMax64(total)
		}
	}
	p.bar.Describe(description)
	_ = p.bar.Set64(done) // a bar that cannot be drawn is no reason to stop
}

func (p progress) clear() { _ = p.bar.Clear() }
