package relay_test

import (
	"context"
	"encoding/json"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const org = "cus_8841"

// fixture is a Postrider with one organization, and a platform's database.
type fixture struct {
	*platform.Database
	t     *testing.T
	rig   *rig.Rig
	owner testkit.API
}

func newFixture(t *testing.T, database *platform.Database, options rig.Options) *fixture {
	r := rig.New(t, options)
	_, owner := r.NewOrg(`"external_id":"` + org + `"`)
	return &fixture{Database: database, t: t, rig: r, owner: owner}
}

func onBothDialects(t *testing.T, test func(*testing.T, *fixture)) {
	platform.OnBothDialects(t, func(t *testing.T, database *platform.Database) { test(t, newFixture(t, database, rig.Options{})) })
}

func source(t *testing.T, url string) relay.Source {
	t.Helper()
	sources, err := relay.ParseSources([]string{url})
	require.NoError(t, err)
	return sources[0]
}

func (f *fixture) start() *relay.Relay { return f.startWith(f.rig.Ingester) }

func (f *fixture) startWith(ingester ingest.Publisher) *relay.Relay {
	f.t.Helper()
	r, err := relay.Start(f.t.Context(), relay.Config{Source: source(f.t, f.URL), Ingester: ingester, Log: rig.Quiet})
	require.NoError(f.t, err)
	f.t.Cleanup(r.Stop)
	return r
}

func numbered(n int) client.Event {
	return client.Event{OrgRef: org, Type: testkit.EventType, Data: json.RawMessage(`{"n":` + strconv.Itoa(n) + `}`)}
}

// stored returns the numbers of the events that Postrider has, in the order in which it stored them.
func (f *fixture) stored() []int {
	f.t.Helper()
	var events []models.Event
	require.NoError(f.t, f.rig.DB.Read(f.t.Context()).Order("seq").Find(&events).Error)
	var numbers []int
	for _, event := range events {
		numbers = append(numbers, int(gjson.GetBytes(event.Data, "n").Int()))
	}
	return numbers
}

// ingesterFunc puts a test's own step around the real ingester.
type ingesterFunc func(context.Context, ingest.Request) ([]ingest.Receipt, error)

func (do ingesterFunc) Publish(ctx context.Context, request ingest.Request) ([]ingest.Receipt, error) {
	return do(ctx, request)
}

// startFrozen starts a relay, and returns when it has frozen with the waiting rows read and not yet published.
func (f *fixture) startFrozen() (thaw func()) {
	frozen := make(chan struct{})
	thawed, thaw := context.WithCancel(f.t.Context())
	freeze := sync.OnceFunc(func() { close(frozen) })
	f.startWith(ingesterFunc(func(ctx context.Context, request ingest.Request) ([]ingest.Receipt, error) {
		freeze()
		<-thawed.Done()
		return f.rig.Ingester.Publish(ctx, request)
	}))
	<-frozen
	return thaw
}
