// Package sourcetest is the conformance suite that every kind of source passes.
package sourcetest

import (
	"testing"

	"github.com/postrider-dev/postrider/internal/source"
)

// Queue is a new, empty topic or queue on a test's own broker.
type Queue struct {
	// URL is what --ingest would be given. A message that a dead reader held should come again within a few seconds.
	URL string
	// Send puts the messages in one partition, in order, and returns when the broker has them. It works again after
	// Start. A message's ID is for brokers where the publisher chooses it; others ignore it.
	Send func(messages ...source.Message)
	// Stop makes the broker unreachable, and Start brings it back at the same address with its messages.
	Stop, Start func()
	// Unordered is true where the broker promises no order.
	Unordered bool
}

// Run runs the suite. Its tests run one after another, each with a Queue of its own.
func Run(t *testing.T, kind source.Kind, newQueue func(*testing.T) Queue) {
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) { test.run(newFixture(t, kind, newQueue(t))) })
	}
}
