// Package broker owns what the destinations other than webhooks share: the rules for their URLs, guarded connections,
// the pool of clients, and the wording of failures. Each package below it adds only its protocol, as a [Kind].
package broker

import (
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

// Kind is one protocol.
type Kind struct {
	// Description lists the URL's parts. Required fields, choices and unknown parameters are checked from it.
	destination.Description
	// Cloud says that the URL's host is a name, such as a bucket's, and not a server. The URL then takes the parameter
	// "endpoint", for another server than the provider's. Other kinds take "tls=false". Neither is listed in Fields.
	Cloud bool
	// CheckURL and CheckAuth add the kind's own rules, with errors worded for the endpoint's owner.
	// They connect to nothing, and may be nil.
	CheckURL  func(address *url.URL) error
	CheckAuth func(auth models.Auth) error
	// Open returns a client for a target that has passed the checks. ctx covers only the opening.
	// The client must make every connection through the target, and take credentials from nowhere else.
	Open func(ctx context.Context, target *Target) (Client, error)
}

// Client sends to one endpoint. It must be safe for concurrent use. After any error but a rejection
// or a message that is too large it is closed and another is opened, so it need not reconnect.
type Client interface {
	// Send returns nil only when the broker has acknowledged the message durably. It should return when ctx ends.
	// An error from Rejected, TooLarge or Denied is shown as it is, and so is any other that is not the network's.
	Send(ctx context.Context, message destination.Message) error
	// Close is called once, after the target's connections were closed. A Send that outlived its ctx may still be running.
	Close()
}

// Config is what the operator allows.
type Config struct {
	Egress *egress.Client
	// AllowPlaintext permits connections without TLS.
	AllowPlaintext bool
	// AWSRoles permits [models.AuthAWSRole], for which the server uses its own AWS identity.
	AWSRoles bool
	// MaxClients bounds the pool, and IdleTimeout is how long an unused client stays in it. 0 is the default.
	MaxClients  int
	IdleTimeout time.Duration
}

// Brokers are the kinds that are turned on, with the one pool that they share.
type Brokers struct {
	destinations []destination.Destination
	pool         *pool
}

// New connects to nothing: a client is opened for an endpoint's first attempt.
func New(config Config, kinds ...Kind) *Brokers {
	b := &Brokers{pool: newPool(config.MaxClients, config.IdleTimeout)}
	for _, kind := range kinds {
		b.destinations = append(b.destinations, &sender{kind: kind, description: describe(kind, config), config: config, pool: b.pool})
	}
	return b
}

// Destinations has one for each kind.
func (b *Brokers) Destinations() []destination.Destination { return b.destinations }

// Close closes the clients, each once its attempts are over.
func (b *Brokers) Close() { b.pool.close() }

// describe adds the shared parameters to a kind's description, and leaves out what the operator has not allowed.
func describe(kind Kind, config Config) destination.Description {
	described := kind.Description
	described.Fields = slices.Clone(kind.Fields)
	switch {
	case kind.Cloud:
		described.Fields = append(described.Fields,
			destination.Field{Name: destination.FieldEndpoint, Label: "Server, if not the provider's", Example: "https://api.example.com", Optional: true})
	case config.AllowPlaintext:
		described.Fields = append(described.Fields,
			destination.Field{Name: destination.FieldTLS, Label: "TLS, which is on by default", Optional: true, Choices: []string{"true", "false"}})
	}
	described.Auth = slices.DeleteFunc(slices.Clone(kind.Auth), func(t models.AuthType) bool {
		return t == models.AuthAWSRole && !config.AWSRoles
	})
	return described
}
