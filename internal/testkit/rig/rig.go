// Package rig puts the API, the service, the queue, the dispatcher and the activities together inside a test, with a
// clock that the test moves. It starts no Temporal: the test runs the activities or a workflow, or starts a worker.
package rig

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/telemetry"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

// Options differ from a default server's where they are set.
type Options struct {
	DatabaseURL, SQLiteFile string
	Profile                 string
	Policy                  func(*profile.Policy)
	OrgConcurrency          int
	RequestRate             int
	ValidatePayloads        bool
	CreateOrgs              bool
	UnknownTypes            ingest.UnknownTypes
	Retention               time.Duration
	AuditRetention          time.Duration
	// Brokers are the kinds of destination that are turned on.
	Brokers  []broker.Kind
	AWSRoles bool
	// Log gets the lines about accepting events.
	Log *slog.Logger
}

// Process is what one process has of the database.
type Process struct {
	DB       *db.DB
	Store    *store.Store
	Queue    *queue.Queue
	Ingester *ingest.Ingester
	Metrics  *telemetry.Metrics
}

// Rig is the parts, and an API caller with the admin's token.
type Rig struct {
	testkit.API
	Process
	Options    Options
	Service    *service.Service
	Activities *activities.Activities
	Suite      testsuite.WorkflowTestSuite
	// Retries counts what the service asked of Temporal.
	Retries atomic.Int32

	t          testing.TB
	formats    profile.Formats
	activities activities.Config
	clock      atomic.Pointer[func() time.Time]
}

// Quiet is a logger that writes nothing.
var Quiet = slog.New(slog.DiscardHandler)

// New returns a rig that lasts as long as the test.
func New(t testing.TB, options Options) *Rig {
	t.Helper()
	options.SQLiteFile = cmp.Or(options.SQLiteFile, filepath.Join(t.TempDir(), "postrider.db"))
	r := &Rig{t: t, Options: options}
	r.Suite.SetLogger(log.NewStructuredLogger(Quiet))
	r.SetClock(time.Now)

	loaded, err := profile.Load(cmp.Or(options.Profile, "rialto"))
	require.NoError(t, err)
	active := *loaded
	if options.Policy != nil {
		options.Policy(&active.Policy)
	}
	r.formats, err = profile.NewFormats(loaded)
	require.NoError(t, err)
	sender, err := egress.New(egress.Config{AllowHTTP: true, AllowNetworks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	require.NoError(t, err)
	t.Cleanup(sender.Close)
	brokers := broker.New(broker.Config{Egress: sender, AllowPlaintext: true, AWSRoles: options.AWSRoles}, options.Brokers...)
	t.Cleanup(brokers.Close)
	r.Process, err = r.OpenWithKeys(testkit.EncryptionKey)
	require.NoError(t, err)

	r.Service, err = service.New(t.Context(), service.Config{
		Store: r.Store, Queue: r.Queue, Ingester: r.Ingester, Workflows: countedWorkflows{r},
		Destinations: delivery.Destinations(sender, brokers.Destinations()...), Egress: sender, Profile: &active, Formats: r.formats,
		AdminToken: testkit.AdminToken, RequestRate: options.RequestRate, PublicURL: "https://hooks.example", Log: Quiet,
		Retention: options.Retention,
	})
	require.NoError(t, err)
	r.activities = activities.Config{
		Store: r.Store, Queue: r.Queue, Egress: sender, Formats: r.formats, Policy: active.Policy,
		Retention: options.Retention, AuditRetention: options.AuditRetention, Log: Quiet, Observer: r.Metrics,
		Brokers: brokers,
	}
	r.Activities = r.NewActivities()
	server := httptest.NewServer(api.New(api.Config{Service: r.Service, Ready: r.DB.Ping, Metrics: r.Metrics.Handler(), Observer: r.Metrics, Log: Quiet}))
	t.Cleanup(server.Close)
	r.API = testkit.NewAPI(t, server.URL, testkit.AdminToken)
	return r
}

// NewActivities returns the activities for one more worker.
func (r *Rig) NewActivities() *activities.Activities { return activities.New(r.activities) }

// OpenWithKeys opens the rig's database as another process with these keys would.
func (r *Rig) OpenWithKeys(current string, others ...string) (Process, error) {
	r.t.Helper()
	keys, err := keyring.New(current, others...)
	require.NoError(r.t, err)
	now := func() time.Time { return (*r.clock.Load())() }
	database, err := db.Open(r.t.Context(), db.Config{URL: r.Options.DatabaseURL, SQLiteFile: r.Options.SQLiteFile, Now: now})
	if err != nil {
		return Process{}, err
	}
	r.t.Cleanup(func() { require.NoError(r.t, database.Close()) })
	records, err := store.Open(r.t.Context(), database, keys)
	if err != nil {
		return Process{}, err
	}
	p := Process{DB: database, Store: records, Queue: queue.New(records, r.Options.OrgConcurrency)}
	p.Metrics = telemetry.NewMetrics(database.Ping, p.Queue)
	p.Ingester = ingest.New(ingest.Config{
		Store: p.Store, Queue: p.Queue, Formats: r.formats, ValidatePayloads: r.Options.ValidatePayloads, Observer: p.Metrics,
		CreateOrgs: r.Options.CreateOrgs, UnknownTypes: r.Options.UnknownTypes, Log: cmp.Or(r.Options.Log, Quiet),
	})
	return p, nil
}

// OpenAgain opens the rig's database as another process would.
func (r *Rig) OpenAgain() Process {
	r.t.Helper()
	p, err := r.OpenWithKeys(testkit.EncryptionKey)
	require.NoError(r.t, err)
	return p
}

// OnBothDatabases runs a test in parallel with others, with a rig on SQLite and with one on Postgres.
func OnBothDatabases(t *testing.T, options Options, test func(*testing.T, *Rig)) {
	t.Helper()
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, databaseURL string) {
		own := options
		own.DatabaseURL = databaseURL
		test(t, New(t, own))
	})
}

type countedWorkflows struct{ rig *Rig }

func (c countedWorkflows) Retry(context.Context, *models.Delivery) error {
	c.rig.Retries.Add(1)
	return nil
}

func (countedWorkflows) StartReplay(context.Context, *models.Replay) error { return nil }

// SetClock replaces the clock of the database, and so of all the parts.
func (r *Rig) SetClock(now func() time.Time) { r.clock.Store(&now) }

// Skip moves the clock on, and stops it there.
func (r *Rig) Skip(span time.Duration) {
	then := r.Store.Now().Add(span)
	r.SetClock(func() time.Time { return then })
}

// Delivery reads a delivery's record.
func (r *Rig) Delivery(id string) *models.Delivery {
	r.t.Helper()
	d, err := r.Store.AnyDelivery(r.t.Context(), uuid.MustParse(id))
	require.NoError(r.t, err)
	return d
}

// PublishMany publishes n numbered events in one batch. fields are further members of each.
func (r *Rig) PublishMany(n int, fields ...string) {
	r.t.Helper()
	r.Post("events/batch", testkit.Batch(n, func(i int) string { return testkit.Event(`{"i":`+strconv.Itoa(i)+`}`, fields...) })).Is(http.StatusAccepted)
}

// Nowhere is an endpoint's URL in tests that send nothing.
const Nowhere = "http://127.0.0.1:1/"

// Concurrently calls do n times at once, and waits for all.
func Concurrently(n int, do func(i int)) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { do(i) })
	}
	all.Wait()
}
