package relay_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/outbox"
)

func TestARowIsTheEventThatARequestWithItsFieldsIs(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		const data = "{ \"z\": 1.0,\n \"a\": \"é\\u0000😀\\\\'\" }"
		at := time.Date(2040, 1, 5, 9, 0, 0, 123456000, time.FixedZone("", 3600))
		due := time.Now().Add(time.Hour).Truncate(time.Microsecond)
		f.Commit(client.Event{
			OrgRef: org, Type: testkit.EventType, Data: json.RawMessage("\n" + data + " "), Ref: "evt_1", Source: "büro", EntityType: "invoice",
			EntityID: "inv_77", OrderingKey: "k", Channels: []string{"eu", "日本"}, Timestamp: at, DeliverAt: due,
		})
		f.start()
		f.AwaitDrained()
		require.Zero(t, f.Count("true"))
		require.Len(t, f.stored(), 1)

		// The same id with any other content would be a conflict.
		f.rig.Post("events", testkit.Event(data, `"org_id":"cus_8841","event_id":"evt_1","source":"büro","entity_type":"invoice"`,
			`"entity_id":"inv_77","ordering_key":"k","channels":["eu","日本"],"timestamp":"2040-01-05T08:00:00.123456Z"`,
			`"deliver_at":"`+due.Format(time.RFC3339Nano)+`"`)).Is(http.StatusAccepted)
		require.Len(t, f.stored(), 1)
	})
}

func TestOnlyCommittedRowsBecomeEventsHoweverLateTheyCommit(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.start()
		f.Commit(numbered(1))
		late := f.Begin(numbered(2))
		f.Commit(numbered(3), numbered(3), numbered(4))
		abandoned := f.Begin(numbered(5))
		f.Commit(numbered(6))
		f.AwaitDrained()
		require.Equal(t, []int{1, 3, 3, 4, 6}, f.stored())

		require.NoError(t, abandoned.Rollback())
		require.NoError(t, late.Commit())
		f.AwaitDrained()
		require.Equal(t, []int{1, 3, 3, 4, 6, 2}, f.stored())
	})
}

func TestAFailureOfOurOwnIsNoRowsErrorAndStoresNothingTwice(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.Commit(numbered(1), numbered(2))
		var calls atomic.Int32
		f.startWith(ingesterFunc(func(ctx context.Context, request ingest.Request) ([]ingest.Receipt, error) {
			switch calls.Add(1) {
			case 1:
				_, err := f.rig.Ingester.Publish(ctx, request)
				return nil, errors.Join(err, errors.New("the response to the commit was lost"))
			case 2:
				return nil, ingest.ErrBusy
			default:
				return f.rig.Ingester.Publish(ctx, request)
			}
		}))
		f.AwaitDrained()
		require.Zero(t, f.Count("true"))
		require.Equal(t, []int{1, 2}, f.stored())
	})
}

func TestRowsOfARecreatedTableAreNewEvents(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.Commit(numbered(7))
		thaw := f.startFrozen()
		// The relay is about to publish and delete the old row 1. The new one has the same id and content.
		f.CreateTable(false)
		f.Commit(numbered(7))
		require.Equal(t, 1, f.Count("id = 1"))
		thaw()
		f.AwaitDrained()
		require.Equal(t, []int{7, 7}, f.stored())
	})
}

func TestAFrozenRelayBlocksNoWriterAndAnotherTakesOver(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.Commit(numbered(1), numbered(2))
		thaw := f.startFrozen()
		f.Commit(numbered(3))
		locker := f.Begin()
		_, err := locker.Exec("SELECT id FROM postrider_outbox FOR UPDATE NOWAIT")
		require.NoError(t, err)
		require.NoError(t, locker.Rollback())

		other := f.start()
		f.AwaitDrained()
		other.Stop()
		thaw()
		f.Commit(numbered(4))
		f.AwaitDrained()
		require.Equal(t, []int{1, 2, 3, 4}, f.stored())
	})
}

func TestSeveralRelaysKeepEachKeysOrder(t *testing.T) {
	platform.OnBothDialects(t, func(t *testing.T, database *platform.Database) {
		const writers, transactions, rows = 4, 40, 3
		f := newFixture(t, database, rig.Options{DatabaseURL: testkit.Database(t)})
		f.owner.Register(rig.Nowhere, `"ordered":true`)
		for range 3 {
			f.startWith(f.rig.OpenAgain().Ingester)
		}
		rig.Concurrently(writers, func(writer int) {
			for i := range transactions {
				events := make([]client.Event, rows)
				for j := range events {
					events[j] = numbered(i*rows + j)
					events[j].OrderingKey = strconv.Itoa(writer)
				}
				tx, err := f.DB.Begin()
				if assert.NoError(t, err) {
					assert.NoError(t, outbox.Insert(t.Context(), tx, f.Dialect, events...))
					assert.NoError(t, tx.Commit())
				}
			}
		})
		f.AwaitDrained()

		var inOrder []models.Event
		query := f.rig.DB.Read(t.Context()).Joins("JOIN deliveries ON deliveries.event_seq = events.seq").Order("deliveries.place")
		require.NoError(t, query.Find(&inOrder).Error)
		require.Len(t, inOrder, writers*transactions*rows)
		next := map[string]int{}
		for _, event := range inOrder {
			require.Equal(t, string(numbered(next[event.OrderingKey]).Data), string(event.Data))
			next[event.OrderingKey]++
		}
	})
}

func TestABacklogGoesInOrderInBoundedBatches(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		const rows, large = 2500, 12
		var values []string
		var want []int
		for n := range rows {
			values = append(values, fmt.Sprintf(`('%s', '%s', concat('{"n":%d,"pad":"', repeat('x', %d), '"}'))`, org, testkit.EventType, n, n/(rows-large)*1_000_000))
			want = append(want, n)
		}
		f.Exec("INSERT INTO postrider_outbox (org_id, event_type, data) VALUES " + strings.Join(values, ","))
		f.startWith(ingesterFunc(func(ctx context.Context, request ingest.Request) ([]ingest.Receipt, error) {
			size := 0
			for _, event := range request.Events {
				size += len(event.Data)
			}
			assert.LessOrEqual(t, len(request.Events), 1000)
			assert.Less(t, size, 6<<20)
			return f.rig.Ingester.Publish(ctx, request)
		}))
		f.AwaitDrained()
		require.Equal(t, want, f.stored())
	})
}

func TestRowsFollowTheSettingsForOrganizationsAndTypes(t *testing.T) {
	t.Parallel()
	f := newFixture(t, platform.OnPostgres(t, testkit.Database(t)), rig.Options{CreateOrgs: true, UnknownTypes: ingest.Refuse})
	newcomer := numbered(1)
	newcomer.OrgRef = "cus_new"
	mistyped := numbered(2)
	mistyped.Type = "invoice.payed"
	f.Commit(newcomer, mistyped)
	f.start()
	f.AwaitDrained()
	require.Equal(t, []int{1}, f.stored())
	f.rig.Get("orgs/cus_new").Is(http.StatusOK)
	require.Equal(t, 1, f.Count("error LIKE 'event_type: is not in the catalog%'"))
}
