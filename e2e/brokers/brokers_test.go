// Package brokers tests the built binary between a real broker's streams.
package brokers

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func TestEventsPassOnceAndInOrderThroughAKillAndABrokersRestart(t *testing.T) {
	const events = 30
	nats := natstest.New(t, nil)
	nats.NewStream("platform")
	nats.NewStream("customer")
	server := testkit.Serve(t, "--ingest", nats.URL("platform.events"), "--destinations", "nats", "--retry-schedule", "1s,1s,2s,2s,5s,5s")
	server.Post("webhooks", `{"url":"kafka://127.0.0.1:1/events"}`).Refuses(http.StatusUnprocessableEntity, "also sends to nats://")
	org, customer := server.NewOrg()
	endpoint := customer.Register(nats.URL("customer.events"), `"ordered":true`)

	publish := func(from, to int) {
		for i := from; i < to; i++ {
			nats.Publish("platform.events", testkit.Event(fmt.Sprintf(`{"i":%d}`, i), `"ordering_key":"account-7"`, `"org_id":"`+org+`"`))
		}
	}
	await := func(n uint64) (stream jetstream.Stream) {
		testkit.Await(t, fmt.Sprintf("%d messages", n), func() bool {
			var err error
			stream, err = nats.JetStream.Stream(t.Context(), "customer")
			return err == nil && stream.CachedInfo().State.Msgs >= n
		})
		return stream
	}
	publish(0, events/2)
	await(2)
	server.Kill()
	server.Up()
	await(events / 2)
	publish(events/2, events)
	nats.Stop()
	nats.Start()

	stream := await(events)
	for i := range events {
		message, err := stream.GetMsg(t.Context(), uint64(i+1))
		require.NoError(t, err)
		require.EqualValues(t, i, gjson.GetBytes(message.Data, "data.i").Int())
		require.NoError(t, oracle.Verify("rialto", endpoint.Secret, http.Header(message.Header), message.Data))
	}
	require.Len(t, customer.All("events?"), events)
	server.Stop()
}

func TestAnUnknownKindStopsTheStart(t *testing.T) {
	for _, flag := range []string{"--destinations=ftp", "--ingest=ftp://user:hunter2@127.0.0.1:1/events"} {
		server := testkit.NewServer(t, "serve", flag)
		require.NotZero(t, server.Run())
		require.Contains(t, server.Output(), "kafka")
		require.NotContains(t, server.Output(), "hunter2")
	}
}
