package portal

import (
	"fmt"
	"slices"
	"time"
)

const day = 24 * time.Hour

// overlapChoice is how long the old secret may go on signing after a rotation.
type overlapChoice struct {
	Seconds  int
	Label    string
	Selected bool
}

// overlapChoices offers the usual overlaps and the policy's, which is selected.
func overlapChoices(preferred time.Duration) []overlapChoice {
	overlaps := []time.Duration{0, time.Hour, day, 7 * day, preferred}
	slices.Sort(overlaps)
	var choices []overlapChoice
	for _, overlap := range slices.Compact(overlaps) {
		choices = append(choices, overlapChoice{Seconds: int(overlap / time.Second), Label: overlapLabel(overlap), Selected: overlap == preferred})
	}
	return choices
}

// overlapLabel uses the largest unit of which overlap is a whole number.
func overlapLabel(overlap time.Duration) string {
	switch {
	case overlap == 0:
		return "No, stop using it now"
	case overlap%day == 0:
		return "For " + plural(int(overlap/day), "day")
	case overlap%time.Hour == 0:
		return "For " + plural(int(overlap/time.Hour), "hour")
	case overlap%time.Minute == 0:
		return "For " + plural(int(overlap/time.Minute), "minute")
	default:
		return "For " + plural(int(overlap/time.Second), "second")
	}
}

func (v *visit) rotateSecret() error {
	overlap, err := v.posted().whole("overlap_seconds", 0)
	if err != nil {
		return err
	}
	secret, err := v.service.RotateSecret(v.ctx, v.caller, v.id(), overlap)
	if err != nil {
		return fmt.Errorf("rotating the secret: %w", err)
	}
	return v.showEndpoint(v.id(), secret)
}
