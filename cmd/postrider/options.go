package main

import (
	"errors"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/basepath"
	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/jwtauth"
	"github.com/postrider-dev/postrider/internal/oidcauth"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/settings"
	"github.com/postrider-dev/postrider/internal/telemetry"
)

type logFormat string

const (
	logText logFormat = "text"
	logJSON logFormat = "json"
)

// options holds every setting. Each command offers the groups of flags that it reads.
type options struct {
	flags *pflag.FlagSet
	log   *slog.Logger

	logFormat logFormat
	logLevel  slog.Level

	dataDir                    datadir.Dir
	databaseURL, encryptionKey string
	databaseSchema             string
	decryptionKeys             []string
	encryptPayloads            bool

	listen, metricsListen string
	tls                   tlsOptions
	pprof                 bool
	otlpEndpoint          *url.URL
	// collector is nil if traces are off.
	collector *telemetry.Collector

	adminToken            string
	publicURL, temporalUI *url.URL
	basePath              basepath.Path
	webUIProxy            bool
	portal                portalOptions
	corsOrigins           []string
	requestRate           int
	validatePayloads      bool
	createOrgs            bool
	unknownTypes          ingest.UnknownTypes
	egressIPs             []netip.Addr
	jwt                   jwtauth.Config
	oidc                  oidcauth.Config

	smtp smtpOptions

	outboxURLs, ingestURLs settings.URLs
	destinations           destinationOptions

	profile profileOptions
	egress  egress.Config
	dev     bool

	temporal                 temporalOptions
	temporalListen, uiListen string
	untuned, standby         bool

	retention          time.Duration
	auditRetention     time.Duration
	orgConcurrency     int
	batchFirstAttempts bool
}

type flagGroup func(*options, *pflag.FlagSet)

var (
	serverGroups = []flagGroup{(*options).databaseFlags, (*options).keyFlags, (*options).payloadFlags, (*options).processFlags, (*options).tlsFlags, (*options).publishFlags, (*options).alertFlags, (*options).profileFlags, (*options).egressFlags, (*options).destinationFlags, (*options).temporalFlags}
	allGroups    = append([]flagGroup{(*options).dataDirFlags, (*options).apiFlags, (*options).corsFlags, (*options).workerFlags, (*options).outboxFlags, (*options).ingestFlags, (*options).embeddedFlags, (*options).standbyFlags}, serverGroups...)
)

// secretFlags are the settings that can hold a secret. Each can also come from a file.
var secretFlags = []string{"database-url", "encryption-key", "decryption-key", "admin-token", "oidc-client-secret", "egress-proxy", "temporal-api-key", "smtp-url", "outbox-url", "ingest"}

func (o *options) define(flags *pflag.FlagSet, groups []flagGroup) {
	o.flags = flags
	flags.SortFlags = false
	for _, group := range groups {
		group(o, flags)
	}
	settings.AddFileFlags(flags, secretFlags)
	flags.String(settings.ConfigFlag, "", "YAML `file` whose keys are these flags")
	flags.Var(settings.One(&o.logFormat, "format", string(logText), settings.Choice(logText, logJSON)), "log-format", "text or json")
	flags.TextVar(&o.logLevel, "log-level", slog.LevelInfo, "`level` of the log: debug, info, warn or error")
}

// withOptions gives a command its flags, and runs it once they have been read from all three places.
func withOptions(command *cobra.Command, run func(*cobra.Command, *options) error, groups ...flagGroup) *cobra.Command {
	o := &options{}
	o.define(command.Flags(), groups)
	command.Args = cobra.NoArgs
	command.RunE = func(cmd *cobra.Command, _ []string) error {
		all := pflag.NewFlagSet("", pflag.ContinueOnError)
		new(options).define(all, allGroups)
		new(options).temporalProbeFlags(all)
		var known []string
		all.VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })
		local, err := o.useLocalFile()
		if err != nil {
			return err
		}
		if err := settings.Apply(o.flags, known, os.Getenv); err != nil {
			return err
		}
		o.log = telemetry.NewLogger(cmd.ErrOrStderr(), o.logFormat == logJSON, o.logLevel)
		if local {
			o.log.Info("using the settings file in the working directory", "file", settings.LocalFile)
		}
		// The command line's own variables are no mistake.
		misspelt := settings.Misspelt(os.Environ(), append(known, "url", "token", "token-file", "secret", "secret-file"))
		for _, warning := range slices.Concat(misspelt, settings.SuspectSecrets(o.flags), o.likelyMistakes(), o.findCollector()) {
			o.log.Warn(warning)
		}
		if err := run(cmd, o); err != nil {
			// The Postgres driver gives each address that it tried a line of its own.
			return errors.New(strings.ReplaceAll(err.Error(), "\n\t", " "))
		}
		return nil
	}
	return command
}

// useLocalFile reports whether the working directory's settings file will be read. The demo keeps to its own settings.
func (o *options) useLocalFile() (bool, error) {
	if !o.offers("database-url") {
		return false, nil
	}
	return settings.UseLocalFile(o.flags, os.Getenv)
}

func (o *options) processFlags(f *pflag.FlagSet) {
	f.StringVar(&o.listen, "listen", "127.0.0.1:8080", "`address` of the API and portal; a worker serves only its probes there")
	f.Var(settings.One(&o.publicURL, "URL", "", o.parsePublicURL), "public-url", "where users reach the API and portal, with the path prefix if there is one")
	f.StringVar(&o.metricsListen, "metrics-listen", "", "`address` that serves /metrics without a token")
	f.BoolVar(&o.pprof, "pprof", false, "serve /debug/pprof on --metrics-listen too")
	f.Var(settings.One(&o.otlpEndpoint, "URL", "", settings.URL("http", "https")), "otlp-endpoint", "base URL of an OTLP/HTTP collector to send traces to")
}

// findCollector decides where traces go, and returns its warnings.
func (o *options) findCollector() (warnings []string) {
	if o.offers("otlp-endpoint") {
		o.collector, warnings = telemetry.FindCollector(o.otlpEndpoint, os.Getenv)
	}
	// The embedded Temporal reads this variable too. It would export its own spans by gRPC, or refuse to start.
	_ = os.Unsetenv(telemetry.ExporterVariable) // fails only for a malformed name
	return warnings
}

func (o *options) workerFlags(f *pflag.FlagSet) {
	f.Var(settings.One(&o.retention, "duration", "90d", settings.Duration), "retention", "how long finished deliveries are kept; 0 keeps all")
	f.Var(settings.One(&o.auditRetention, "duration", "365d", settings.Duration), "audit-retention", "how long the audit log's entries are kept; 0 keeps all")
	f.Var(settings.One(&o.orgConcurrency, "number", strconv.Itoa(queue.DefaultOrgConcurrency), settings.AtLeast(1)), "org-concurrency", "attempts that one organization may have in flight")
	f.BoolVar(&o.batchFirstAttempts, "batch-first-attempts", false, "under a backlog, make many first attempts in one workflow")
}

func (o *options) egressFlags(f *pflag.FlagSet) {
	f.BoolVar(&o.dev, "dev", false, "allow plain HTTP and loopback endpoints")
	f.BoolVar(&o.egress.AllowHTTP, "allow-http", false, "allow endpoints without TLS")
	f.Var(settings.Many(&o.egress.AllowNetworks, "CIDR", settings.Network), "allow-network", "non-public network that endpoints may be in (repeatable)")
	f.StringVar(&o.egress.CAFile, "ca-file", "", "PEM `file` of further authorities to trust for endpoints")
	f.Var(settings.One(&o.egress.Bind, "address", "", settings.Address), "egress-bind", "local address to send from")
	f.Var(settings.One(&o.egress.Proxy, "URL", "", settings.URL("http", "https", "socks5")), "egress-proxy", "proxy to send through")
	f.BoolVar(&o.egress.ProxyNames, "egress-proxy-names", false, "give that proxy host names, not addresses; it must then keep requests from private networks")
}

func (o *options) embeddedFlags(f *pflag.FlagSet) {
	f.StringVar(&o.temporalListen, "temporal-listen", "127.0.0.1:7233", "`address` of the embedded Temporal, which has no authentication")
	f.StringVar(&o.uiListen, "ui-listen", "127.0.0.1:8233", "`address` of its Web UI, which has no authentication")
	f.BoolVar(&o.untuned, "temporal-untuned", false, "keep Temporal's own defaults, for the benchmark to compare with")
	f.Lookup("temporal-untuned").Hidden = true
}

func (o *options) newEgress() (*egress.Client, error) {
	config := o.egress
	if o.dev {
		config.AllowHTTP = true
		config.AllowNetworks = append(config.AllowNetworks, netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128"))
	}
	return egress.New(config)
}
