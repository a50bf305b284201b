package nats_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// Pulls that wait at the same time get messages in turn, so here the workers' batches interleave.
func TestBusyWorkersKeepTheStreamsOrder(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		const workers, messages = 3, 2000
		org, _ := r.NewOrg()
		s := natstest.New(t, nil)
		stream := s.NewStream("shop")
		for range workers {
			p := r.OpenAgain()
			config := source.Config{Source: source.Source{Broker: parse(t, s.URL(subject))}, Ingester: p.Ingester, Store: p.Store, Log: rig.Quiet}
			consumer := source.Start(t.Context(), config)
			t.Cleanup(consumer.Stop)
			testkit.Await(t, "the worker to connect", func() bool { return !consumer.Failing() })
		}
		for n := range messages {
			s.Publish(subject, testkit.Event(`{"n":`+strconv.Itoa(n)+`}`, `"org_id":"`+org+`"`))
		}
		consumer := <-stream.ConsumerNames(t.Context()).Name()
		testkit.AwaitFor(t, 2*time.Minute, "the last acknowledgement", func() bool {
			found, err := stream.Consumer(t.Context(), consumer)
			require.NoError(t, err)
			return found.CachedInfo().AckFloor.Stream == messages
		})

		var events []models.Event
		require.NoError(t, r.DB.Read(t.Context()).Order("seq").Find(&events).Error)
		require.Len(t, events, messages)
		for n, event := range events {
			require.EqualValues(t, n, gjson.GetBytes(event.Data, "n").Int())
		}
	})
}
