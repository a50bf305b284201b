package e2e

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
)

func TestMessagesFromNATSOutliveAKillAndAnOutage(t *testing.T) {
	t.Parallel()
	const subject, half = "shop.events", 300
	broker := natstest.New(t, nil)
	config := jetstream.ConsumerConfig{Durable: "ours", FilterSubject: subject, AckWait: 3 * time.Second}
	_, err := broker.NewStream("shop").CreateConsumer(t.Context(), config)
	require.NoError(t, err)
	server := testkit.Serve(t, "--ingest", broker.URL(subject)+"&consumer=ours&org_id=cus_1")
	_, owner := server.NewOrg(`"external_id":"cus_1"`)
	var sent []string
	send := func() {
		for range half {
			sent = append(sent, strconv.Itoa(len(sent)))
			broker.Publish(subject, testkit.Event(`{}`, `"entity_id":"`+sent[len(sent)-1]+`"`))
		}
	}
	send()
	server.Kill()
	broker.Stop()

	server.Up()
	server.AwaitOutput("taking in from a broker failed")
	require.Contains(t, server.Get("/metrics").Body, `postrider_source_up{source="nats://`+broker.Address+`/`+subject+`"} 0`)
	broker.Start()
	broker.Publish(subject, "not JSON")
	send()
	testkit.AwaitFor(t, time.Minute, "every message to be acknowledged", func() bool {
		consumer, err := broker.JetStream.Consumer(t.Context(), "shop", "ours")
		require.NoError(t, err)
		return consumer.CachedInfo().AckFloor.Stream == 2*half+1
	})

	var stored []string
	for _, event := range owner.All("events?") {
		stored = append(stored, event.Get("entity_id").String())
	}
	slices.Reverse(stored)
	require.Equal(t, sent, stored)
	require.Contains(t, server.Get("/metrics").Body, "postrider_bad_messages 1\n")
}
