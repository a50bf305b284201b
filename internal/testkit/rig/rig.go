// Package rig puts the API, the service, the store and the activities together inside a test, with
// a clock that the test moves. There is no Temporal: the test plays the dispatcher or runs the workflow.
package rig

import (
	"context"
	"errors"
	"log/slog"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/profile"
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
	Retention               time.Duration
}

// Rig is the parts, and an API caller with the admin's token.
type Rig struct {
	testkit.API
	Store       *store.Store
	StoreConfig store.Config
	Service     *service.Service
	Activities  *activities.Activities
	Suite       testsuite.WorkflowTestSuite
	// Retries counts what the service asked of Temporal.
	Retries atomic.Int32

	t     testing.TB
	clock atomic.Pointer[func() time.Time]
}

// New returns a rig that lasts as long as the test.
func New(t testing.TB, options Options) *Rig {
	t.Helper()
	r, quiet := &Rig{t: t}, slog.New(slog.DiscardHandler)
	r.Suite.SetLogger(log.NewStructuredLogger(quiet))
	r.SetClock(time.Now)
	if options.SQLiteFile == "" {
		options.SQLiteFile = filepath.Join(t.TempDir(), "postrider.db")
	}
	keys, err := store.NewKeyring(testkit.EncryptionKey)
	require.NoError(t, err)
	r.StoreConfig = store.Config{
		DatabaseURL: options.DatabaseURL, SQLiteFile: options.SQLiteFile, Keys: keys, OrgConcurrency: options.OrgConcurrency,
		Now: func() time.Time { return (*r.clock.Load())() },
	}
	r.Store, err = store.Open(t.Context(), r.StoreConfig)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, r.Store.Close()) })

	if options.Profile == "" {
		options.Profile = "rialto"
	}
	loaded, err := profile.Load(options.Profile)
	require.NoError(t, err)
	active := *loaded
	if options.Policy != nil {
		options.Policy(&active.Policy)
	}
	formats, err := profile.NewFormats(loaded)
	require.NoError(t, err)
	sender, err := egress.New(egress.Config{AllowHTTP: true, AllowNetworks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	require.NoError(t, err)
	t.Cleanup(sender.Close)

	metrics := telemetry.NewMetrics(r.Store.OldestWaiting)
	r.Service, err = service.New(t.Context(), service.Config{
		Store: r.Store, Workflows: asked{r}, Egress: sender, Profile: &active, Formats: formats, AdminToken: testkit.AdminToken,
		RequestRate: options.RequestRate, ValidatePayloads: options.ValidatePayloads, PublicURL: "https://hooks.example", Observer: metrics, Log: quiet,
	})
	require.NoError(t, err)
	r.Activities = activities.New(activities.Config{
		Store: r.Store, Egress: sender, Formats: formats, Policy: active.Policy, Retention: options.Retention, Log: quiet, Observer: metrics,
	})
	server := httptest.NewServer(api.New(api.Config{Service: r.Service, Ready: r.Store.Ping, Metrics: metrics.Handler(), Observer: metrics, Log: quiet}))
	t.Cleanup(server.Close)
	r.API = testkit.NewAPI(t, server.URL, testkit.AdminToken)
	return r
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

type asked struct{ rig *Rig }

func (a asked) Retry(context.Context, *models.Delivery) error {
	a.rig.Retries.Add(1)
	return nil
}

func (asked) StartReplay(context.Context, *models.Replay) error { return nil }

// SetClock replaces the clock of the store, and so of all the parts.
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

// Claim plays the dispatcher until the outbox has nothing more that there is room for.
func (r *Rig) Claim() (turns []store.Turn) {
	r.t.Helper()
	for after, before := uuid.Nil, 0; ; {
		claim, err := r.Store.Claim(r.t.Context(), store.ClaimRequest{After: after, Limit: 32})
		require.NoError(r.t, err)
		turns, after = append(turns, claim.Turns...), claim.Next
		if after == uuid.Nil {
			if len(turns) == before {
				return turns
			}
			before = len(turns)
		}
	}
}

// Run runs an activity.
func Run[In, Out any](r *Rig, name string, input In) (output Out, err error) {
	env := r.Suite.NewTestActivityEnvironment()
	r.Activities.Register(env)
	var value converter.EncodedValue
	if value, err = env.ExecuteActivity(name, input); err == nil {
		err = value.Get(&output)
	}
	return output, err
}

// Attempt makes a delivery's next scheduled attempt now.
func (r *Rig) Attempt(id string) activities.AttemptResult {
	r.t.Helper()
	d := r.Delivery(id)
	result, err := Run[activities.AttemptRequest, activities.AttemptResult](r, activities.AttemptName, activities.AttemptRequest{DeliveryID: d.ID, Step: d.Step})
	require.NoError(r.t, err)
	return result
}

// Drain makes the attempts that the outbox holds, until it has no more to give.
func (r *Rig) Drain() {
	r.t.Helper()
	for turns := r.Claim(); len(turns) > 0; turns = r.Claim() {
		var attempts sync.WaitGroup
		errs := make([]error, len(turns))
		for i, turn := range turns {
			request := activities.AttemptRequest{DeliveryID: turn.Delivery.ID, Step: turn.Delivery.Step}
			attempts.Go(func() {
				_, errs[i] = Run[activities.AttemptRequest, activities.AttemptResult](r, activities.AttemptName, request)
			})
		}
		attempts.Wait()
		require.NoError(r.t, errors.Join(errs...))
	}
}
