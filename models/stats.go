package models

import "time"

// Stats describes an endpoint over a span of time.
type Stats struct {
	Since, Until time.Time
	// Deliveries counts those created in the span, by their status now.
	Deliveries map[Status]int
	// Latency is over the attempts made in the span; zero when there were none.
	Latency Latency
	// Series has one bucket per Step, oldest first, empty ones included.
	Step   time.Duration
	Series []Bucket
}

// Latency holds percentiles of the duration of attempts, in milliseconds.
type Latency struct{ P50, P95, P99 int64 }

// Bucket counts the attempts of one step of a series.
type Bucket struct {
	Start     time.Time
	Successes int
	Failures  int
	MeanMS    int64
}
