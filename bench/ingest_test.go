package bench

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
)

var ingestEvents = flag.Int("ingest-events", 16_000, "the events that BenchmarkIngest publishes over HTTP, and takes in from NATS")

// BenchmarkIngest compares taking in a backlog from NATS with single publishes over HTTP. Both deliver meanwhile.
func BenchmarkIngest(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		s := &speed{B: b, machine: m}
		overHTTP := s.singlyOverHTTP(*ingestEvents)
		report(b, fmt.Sprintf("%d singly over HTTP", *ingestEvents), "%.0f/s", overHTTP)
		fromNATS := s.fromNATS(*ingestEvents)
		report(b, fmt.Sprintf("%d from NATS", *ingestEvents), "%.0f/s (%.2f x HTTP)", fromNATS, fromNATS/overHTTP)
	})
}

func (s *speed) singlyOverHTTP(n int) float64 {
	server, receiver, org := s.start()
	defer server.Kill()
	return float64(n) / receiver.flood(s.B, n, 1, publisher(s.B, server.API, 1, org)).Seconds()
}

// fromNATS pauses the consumer while the backlog builds up, and counts from the pause's end to the last acknowledgement.
func (s *speed) fromNATS(n int) float64 {
	const subject, name = "shop.events", "bench"
	broker := natstest.New(s.B, nil)
	stream := broker.NewStream("shop")
	server, receiver, org := s.start("--ingest", broker.URL(subject)+"&consumer="+name)
	defer server.Kill()
	var consumer jetstream.Consumer
	testkit.Await(s.B, "the consumer", func() bool {
		var err error
		consumer, err = stream.Consumer(s.Context(), name)
		return err == nil
	})
	_, err := stream.PauseConsumer(s.Context(), name, time.Now().Add(time.Hour))
	require.NoError(s.B, err)
	first := receiver.take(n)
	for i := range n {
		broker.Publish(subject, eventFor(org, first+i))
	}

	// A pause that runs out wakes the pull that is waiting. ResumeConsumer would leave that to expire first.
	began := time.Now().Add(time.Second)
	_, err = stream.PauseConsumer(s.Context(), name, began)
	require.NoError(s.B, err)
	testkit.AwaitFor(s.B, 10*time.Minute, "the last acknowledgement", func() bool {
		info, err := consumer.Info(s.Context())
		require.NoError(s.B, err)
		return info.AckFloor.Stream == uint64(n)
	})
	rate := float64(n) / time.Since(began).Seconds()
	server.restart("--batch-first-attempts") // only to see them all arrive sooner
	receiver.await(s.B)
	return rate
}
