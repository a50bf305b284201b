// Package brokertest is the conformance suite that every kind of broker passes as a destination.
package brokertest

import (
	"testing"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/models"
)

// Server is a broker on loopback, without TLS, and the kind that sends to it.
type Server struct {
	Kind broker.Kind
	// NewQueue makes an empty topic, queue or bucket.
	NewQueue func(t *testing.T) Queue
	// Stop makes the broker unreachable and cuts its connections. Start brings it back at its address, with its messages.
	Stop, Start func()
	// TooLarge is a size of body, under 900 KiB, that the broker refuses. It is 0 if there is none.
	TooLarge int
	// Keyed says that messages carry the ordering key, and Deduplicates that a delivery which is sent twice arrives once.
	Keyed, Deduplicates bool
}

// Queue is a place that an endpoint can name.
type Queue struct {
	URL  string
	Auth *models.Auth
	// MissingURL names a place on the same server that does not exist. WrongAuth is refused by the server. Either may be unset.
	MissingURL string
	WrongAuth  *models.Auth
	// Read returns the messages that have arrived since its last call, in the broker's order. It may wait briefly for some.
	Read func() []Received
}

// Received is a message as a consumer sees it.
type Received struct {
	Body []byte
	// Attributes are the headers, by their names in lower case.
	Attributes map[string]string
	// Key is the partition or group key.
	Key string
}
