package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/eventbridge"
	"github.com/postrider-dev/postrider/internal/broker/kafka"
	"github.com/postrider-dev/postrider/internal/broker/nats"
	"github.com/postrider-dev/postrider/internal/broker/pubsub"
	"github.com/postrider-dev/postrider/internal/broker/rabbitmq"
	"github.com/postrider-dev/postrider/internal/broker/s3"
	"github.com/postrider-dev/postrider/internal/broker/sqs"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/settings"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/models"
)

// A new kind of broker is registered in these.
var (
	destinationKinds = []broker.Kind{
		kafka.Destination, nats.Destination, rabbitmq.Destination, sqs.Destination, eventbridge.Destination, s3.Destination, pubsub.Destination,
	}
	sourceKinds = []source.Kind{kafka.Source, nats.Source, rabbitmq.Source, sqs.Source, pubsub.Source}
)

// destinationOptions say which brokers endpoints may name, and on what terms.
type destinationOptions struct {
	kinds          []broker.Kind
	allowPlaintext bool
	awsRoles       bool
	maxClients     int
}

func (o *options) destinationFlags(f *pflag.FlagSet) {
	d := &o.destinations
	f.Var(settings.Many(&d.kinds, "scheme", parseDestination), "destinations", "brokers that endpoints may name: "+destinationSchemes()+" (repeatable)")
	f.BoolVar(&d.allowPlaintext, "allow-plaintext-brokers", false, "allow such endpoints without TLS")
	f.BoolVar(&d.awsRoles, "allow-aws-roles", false, "let endpoints name an AWS role, which workers assume with their own AWS identity")
	f.Var(settings.One(&d.maxClients, "number", strconv.Itoa(broker.DefaultMaxClients), settings.AtLeast(1)),
		"max-broker-clients", "endpoints to whose brokers a worker stays connected")
}

func (o *options) ingestFlags(f *pflag.FlagSet) {
	f.Var(&o.ingestURLs, "ingest", "URL of a topic, subject, queue or subscription whose messages to publish (repeatable; best given as a variable)")
}

func destinationSchemes() string {
	var schemes []string
	for _, kind := range destinationKinds {
		schemes = append(schemes, kind.Scheme)
	}
	return strings.Join(schemes, ", ")
}

func parseDestination(scheme string) (broker.Kind, error) {
	for _, kind := range destinationKinds {
		if strings.EqualFold(kind.Scheme, scheme) {
			return kind, nil
		}
	}
	return broker.Kind{}, fmt.Errorf("must be one of %s", destinationSchemes())
}

func (d destinationOptions) hasAWS() bool {
	return slices.ContainsFunc(d.kinds, func(kind broker.Kind) bool { return slices.Contains(kind.Auth, models.AuthAWSRole) })
}

func (o *options) newBrokers(sender *egress.Client) *broker.Brokers {
	d := o.destinations
	config := broker.Config{Egress: sender, AllowPlaintext: d.allowPlaintext || o.dev, AWSRoles: d.awsRoles, MaxClients: d.maxClients}
	// A kind that was named twice is offered once.
	kinds := slices.DeleteFunc(slices.Clone(destinationKinds), func(kind broker.Kind) bool {
		return !slices.ContainsFunc(d.kinds, func(named broker.Kind) bool { return named.Scheme == kind.Scheme })
	})
	return broker.New(config, kinds...)
}
