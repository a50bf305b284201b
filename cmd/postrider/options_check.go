package main

import (
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/settings"
)

// suspicion is a warning, and whether the settings deserve it.
type suspicion struct {
	holds   bool
	warning string
}

// likelyMistakes returns a warning for each setting that is accepted, but probably does not do what was meant.
func (o *options) likelyMistakes() []string {
	var warnings []string
	for _, s := range slices.Concat(o.idleSettings(), o.contradictions(), o.exposures(), o.oddValues()) {
		if s.holds {
			warnings = append(warnings, s.warning)
		}
	}
	return warnings
}

// idleSettings are those that have no effect, for the lack or the presence of another.
func (o *options) idleSettings() []suspicion {
	var all []suspicion
	idle := func(holds bool, reason string, names ...string) {
		for _, name := range names {
			all = append(all, suspicion{holds && o.flags.Changed(name), "--" + name + " has no effect " + reason})
		}
	}
	// Only a command that has the embedded Temporal goes on without an address.
	idle(o.offers("temporal-listen") && o.temporal.address == "", "without --temporal-address: the embedded Temporal is used",
		"temporal-api-key", "temporal-tls-ca", "temporal-tls-cert", "temporal-tls-key", "temporal-tls-server-name")
	idle(o.offers("temporal-listen") && o.temporal.address == "" && o.temporal.tls, "without --temporal-address: the embedded Temporal has no TLS", "temporal-tls")
	idle(o.temporal.address != "", "with --temporal-address: the embedded Temporal does not run", "temporal-listen", "ui-listen")
	idle(o.databaseURL == "" && o.databaseSchema != "", "without --database-url: SQLite is used", "database-schema")
	idle(!o.smtp.enabled(), "without --smtp-url", "smtp-from")
	idle(len(o.destinations.kinds) == 0 && o.destinations.allowPlaintext, "without --destinations", "allow-plaintext-brokers")
	idle(len(o.destinations.kinds) == 0, "without --destinations", "max-broker-clients")
	idle(o.destinations.awsRoles && !o.destinations.hasAWS(), "unless --destinations has one of AWS's", "allow-aws-roles")
	idle(o.jwt.JWKSURL == "", "without --jwks-url", "jwt-org-claim")
	idle(o.profile.policy.CountEnabledOnly && o.flags.Changed("max-endpoints") && o.profile.policy.MaxEndpoints == 0, "with --max-endpoints 0", "count-enabled-only")
	return all
}

func (o *options) contradictions() []suspicion {
	t := o.temporal
	impliesTLS := t.apiKey+t.caFile+t.certFile+t.keyFile+t.serverName != ""
	host, _, _ := net.SplitHostPort(t.address)
	cloud := strings.HasSuffix(host, ".tmprl.cloud") || strings.HasSuffix(host, ".api.temporal.io")
	return []suspicion{
		{o.flags.Changed("temporal-tls") && !t.tls && impliesTLS, "--temporal-tls=false is overruled: an API key, and each other --temporal-tls flag, turns TLS on"},
		{o.flags.Changed("allow-http") && !o.egress.AllowHTTP && o.dev, "--allow-http=false is overruled by --dev"},
		{cloud && t.apiKey == "" && t.certFile == "", "--temporal-address is Temporal Cloud's, which needs --temporal-api-key or --temporal-tls-cert"},
		{cloud && t.namespace == embedded.Namespace, "--temporal-address is Temporal Cloud's, which needs --temporal-namespace"},
		{o.servesPortal() && o.tls.enabled() && o.publicURL != nil && o.publicURL.Scheme == "http", "--public-url starts with http://, but --tls-cert makes this server speak HTTPS"},
		{o.encryptionKey != "" && slices.Contains(o.decryptionKeys, o.encryptionKey), "--decryption-key has the same key as --encryption-key; in a rotation it takes the other one"},
		{o.adminToken != "" && o.adminToken == o.encryptionKey, "--admin-token is the same as --encryption-key, so every admin request carries the key"},
	}
}

// exposures are the settings that open more than was probably meant.
func (o *options) exposures() []suspicion {
	everything := func(network netip.Prefix) bool { return network.Bits() == 0 }
	jwks, err := url.Parse(o.jwt.JWKSURL)
	plainKeys := err == nil && jwks.Scheme == "http" && !isLoopback(jwks.Hostname())
	return []suspicion{
		{o.dev && beyondLoopback(o.listen), "--dev lets endpoints reach this machine's own ports, and --listen is not on loopback"},
		{o.pprof && beyondLoopback(o.metricsListen), "--pprof has no authentication, and --metrics-listen is not on loopback"},
		{slices.ContainsFunc(o.egress.AllowNetworks, everything), "--allow-network covers every address, so each organization can reach your private networks"},
		{slices.Contains(o.corsOrigins, settings.AnyOrigin), "--cors-origin * lets a page on any site call the API, if it has a token"},
		{plainKeys, "--jwks-url has no TLS, so whoever is on the way to it can forge access tokens"},
	}
}

func (o *options) oddValues() []suspicion {
	notPublic := func(address netip.Addr) bool { return address.IsPrivate() || !address.IsGlobalUnicast() }
	host, _, err := net.SplitHostPort(o.listen)
	onAllAddresses := err == nil && (host == "" || net.ParseIP(host).IsUnspecified())
	address := o.temporal.address
	return []suspicion{
		{o.servesPortal() && o.publicURL == nil && onAllAddresses && !o.tls.enabled(), "--public-url is not set, so portal links lead to 127.0.0.1"},
		{strings.HasPrefix(address, "http://") || strings.HasPrefix(address, "https://"), "--temporal-address takes host:port, not a URL; for TLS, add --temporal-tls"},
		{o.retention > 0 && o.retention < 2*time.Hour, "--retention is only " + o.retention.String() + "; m stands for minutes, and d for days"},
		{o.auditRetention > 0 && o.auditRetention < 2*time.Hour, "--audit-retention is only " + o.auditRetention.String() + "; m stands for minutes, and d for days"},
		{o.servesPortal() && o.offers("retention") && o.smtp.enabled() && o.publicURL == nil && !o.dev, "--public-url is not set, so the links in alerts lead to the listen address"},
		{slices.ContainsFunc(o.egressIPs, notPublic) && !o.dev, "--egress-ip has an address that is not public; it is only shown to receivers, and --egress-bind chooses the local address"},
		{o.egress.Bind.IsLoopback() && !o.dev && o.egress.Proxy == nil, "--egress-bind is a loopback address, from which no other machine can be reached"},
	}
}

// offers reports whether the running command has a flag.
func (o *options) offers(name string) bool { return o.flags.Lookup(name) != nil }

// servesPortal is false for a worker, which has --public-url only for the links in alerts.
func (o *options) servesPortal() bool { return o.offers("portal-name") }

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// beyondLoopback reports whether other machines may reach a listen address.
func beyondLoopback(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && !isLoopback(host)
}
