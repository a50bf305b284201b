package main

import (
	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/settings"
)

// publishFlags apply to every source of events: the API, and a worker's outboxes and brokers.
func (o *options) publishFlags(f *pflag.FlagSet) {
	f.BoolVar(&o.createOrgs, "create-orgs", false, "create an unknown organization that a publish, a new endpoint or a portal link names")
	f.Var(settings.One(&o.unknownTypes, "choice", string(ingest.Hold), settings.Choice(ingest.Hold, ingest.Deliver, ingest.Refuse)),
		"unknown-event-types", "hold, deliver or refuse an event whose type is not in the catalog")
	f.BoolVar(&o.validatePayloads, "validate-payloads", false, "refuse data that breaks its event type's schema")
}

func (o *options) outboxFlags(f *pflag.FlagSet) {
	f.Var(&o.outboxURLs, "outbox-url", "postgres:// or mysql:// URL of a database of the platform's, whose outbox to publish (repeatable; best given as a variable)")
}
