// Package source owns what all brokers share as sources of events: reading, publishing in order, keeping bad messages,
// acknowledging, and connecting again.
//
// A message is published under an idempotency key, and acknowledged afterwards. So a crash between the two makes only a
// repeat, which the ingester recognizes. A kind of broker provides a [Kind], and runs package sourcetest against it.
package source

import (
	"context"
	"net/url"
	"time"

	"github.com/postrider-dev/postrider/models"
)

// The bounds of one Fetch. It may pass MaxBytes by one message.
const (
	MaxMessages = 1000
	MaxBytes    = 8 << 20
	// MaxWait is about how long it waits for a first message.
	MaxWait = 5 * time.Second
)

// Message is a message as its broker has it.
type Message = models.Message

// Kind is a kind of broker.
type Kind struct {
	Schemes []string
	// Parse connects to nothing. It refuses a parameter that it does not know, and its error quotes no password.
	// The parameters that all kinds share have been taken out.
	Parse func(*url.URL) (Broker, error)
}

// Broker is one topic, subject, queue or subscription. The operator chose its address, so no address guard applies.
type Broker interface {
	// Name is for logs, metrics and lists, as in kafka://host:9092/topic. It has no secret.
	Name() string
	// Open connects. ctx bounds only the call, not the Reader's life.
	Open(ctx context.Context) (Reader, error)
	// Check says why Open would fail. It takes no message, joins no group and creates nothing.
	Check(ctx context.Context) error
}

// Reader is one connection, used by one goroutine: Fetch, Ack, Fetch, Ack and so on. After any error it is closed and
// another is opened, so it need not reconnect.
type Reader interface {
	// Fetch returns as soon as it has a message, with those others that are at hand. After about MaxWait it returns none,
	// or an error if the broker cannot be reached: a client that hides outages must ask the broker then.
	//
	// Where the broker has an order, no message comes before an earlier one of its partition that is unacknowledged,
	// even if another Reader has that one, or had it and died.
	Fetch(ctx context.Context) ([]Message, error)
	// Ack acknowledges all that the last Fetch returned. It is not called if that was nothing.
	Ack(ctx context.Context) error
	// Close acknowledges nothing, and returns soon even if the broker is silent.
	Close()
}
