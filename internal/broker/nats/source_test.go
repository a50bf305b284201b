package nats_test

import (
	"crypto/tls"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsgo "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker/nats"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/source/sourcetest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const subject = "shop.orders"

func TestSourceConforms(t *testing.T) {
	t.Parallel()
	sourcetest.Run(t, nats.Source, func(t *testing.T) sourcetest.Queue {
		s := natstest.New(t, nil)
		// Longer than a reader's patience, so that later messages come before the redeliveries.
		_, err := s.NewStream("shop").CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "ours", FilterSubject: subject, AckWait: 3 * time.Second})
		require.NoError(t, err)
		send := func(messages ...source.Message) {
			for _, message := range messages {
				out := &natsgo.Msg{Subject: subject, Header: natsgo.Header{}, Data: message.Body}
				for name, value := range message.Headers {
					out.Header.Set(name, value)
				}
				_, err := s.JetStream.PublishMsg(t.Context(), out)
				require.NoError(t, err)
				s.Publish("shop.other", "not for us")
			}
		}
		return sourcetest.Queue{URL: s.URL(subject) + "&consumer=ours", Send: send, Stop: s.Stop, Start: s.Start}
	})
}

func parse(t *testing.T, url string) source.Broker {
	t.Helper()
	sources, err := source.Parse([]string{url}, nats.Source)
	require.NoError(t, err)
	return sources[0].Broker
}

func openReader(t *testing.T, url string) source.Reader {
	t.Helper()
	reader, err := parse(t, url).Open(t.Context())
	require.NoError(t, err)
	t.Cleanup(reader.Close)
	return reader
}

// fetch acknowledges all but its last Fetch.
func fetch(t *testing.T, reader source.Reader, n int) []source.Message {
	t.Helper()
	var all []source.Message
	for len(all) < n {
		if len(all) > 0 {
			require.NoError(t, reader.Ack(t.Context()))
		}
		messages, err := reader.Fetch(t.Context())
		require.NoError(t, err)
		require.NotEmpty(t, messages)
		all = append(all, messages...)
	}
	return all
}

func TestAReaderFirstReadsWhatAnotherHolds(t *testing.T) {
	t.Parallel()
	for _, config := range []jetstream.StreamConfig{{Name: "direct", AllowDirect: true}, {Name: "queue", Retention: jetstream.WorkQueuePolicy}} {
		t.Run(config.Name, func(t *testing.T) {
			t.Parallel()
			s := natstest.New(t, nil)
			config.Subjects = []string{subject}
			_, err := s.JetStream.CreateStream(t.Context(), config)
			require.NoError(t, err)
			stuck := openReader(t, s.URL(subject))
			s.Publish(subject, "acknowledged")
			fetch(t, stuck, 1)
			require.NoError(t, stuck.Ack(t.Context()))
			s.Publish(subject, "held")
			held := fetch(t, stuck, 1)

			s.Publish(subject, "later")
			got := fetch(t, openReader(t, s.URL(subject)), 2)
			require.Len(t, got, 2)
			require.Equal(t, held[0].ID, got[0].ID)
			require.Equal(t, "held", string(got[0].Body))
			require.Equal(t, "later", string(got[1].Body))
		})
	}
}

func TestAStreamThatIsMadeAnewHasOtherIDs(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, nil)
	var ids []string
	for range 2 {
		s.NewStream("shop")
		s.Publish(subject, "same")
		ids = append(ids, fetch(t, openReader(t, s.URL(subject)), 1)[0].ID)
		require.NoError(t, s.JetStream.DeleteStream(t.Context(), "shop"))
	}
	require.NotEqual(t, ids[0], ids[1])
}

func TestASubjectThatMovesToAnotherStreamIsFollowed(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, nil)
	config := s.NewStream("shop").CachedInfo().Config
	reader := openReader(t, s.URL(subject))
	s.Publish(subject, "before")
	config.Subjects = []string{"old.>"}
	_, err := s.JetStream.UpdateStream(t.Context(), config)
	require.NoError(t, err)
	_, err = s.JetStream.CreateStream(t.Context(), jetstream.StreamConfig{Name: "next", Subjects: []string{subject}})
	require.NoError(t, err)
	s.Publish(subject, "after")

	require.Equal(t, "before", string(fetch(t, reader, 1)[0].Body))
	require.NoError(t, reader.Ack(t.Context()))
	_, err = reader.Fetch(t.Context())
	require.ErrorContains(t, err, "has moved from the stream shop to next")
	require.Equal(t, "after", string(fetch(t, openReader(t, s.URL(subject)), 1)[0].Body))
}

func TestAPausedConsumerIsAFailure(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, nil)
	stream := s.NewStream("shop")
	url := s.URL(subject) + "&consumer=ours"
	reader := openReader(t, url)
	_, err := stream.PauseConsumer(t.Context(), "ours", time.Now().Add(time.Hour))
	require.NoError(t, err)

	_, err = reader.Fetch(t.Context())
	require.ErrorContains(t, err, "the consumer ours is paused")
	require.ErrorContains(t, parse(t, url).Check(t.Context()), "the consumer ours is paused")
}

func TestAFetchIsBoundedAndAHugeMessageStillComes(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, func(o *server.Options) { o.MaxPayload = 2 * source.MaxBytes })
	s.NewStream("shop")
	s.Publish(subject, "", strings.Repeat("x", source.MaxBytes+1))
	for i := range source.MaxMessages + 1 {
		s.Publish(subject, strconv.Itoa(i))
	}
	reader := openReader(t, s.URL(subject))
	for _, want := range []int{1, 1, source.MaxMessages, 1} {
		require.Len(t, fetch(t, reader, want), want)
		require.NoError(t, reader.Ack(t.Context()))
	}
}

func TestCheckNamesWhatIsWrongAndCreatesNothing(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, func(o *server.Options) { o.Users = []*server.User{{Username: "shop", Password: "s3cret"}} })
	stream := s.NewStream("shop")
	base := "nats://shop:s3cret@" + s.Address + "/"
	require.NoError(t, parse(t, base+subject+"?tls=false").Check(t.Context()))
	info, err := stream.Info(t.Context())
	require.NoError(t, err)
	require.Zero(t, info.State.Consumers)

	s.NewStream("bank")
	for _, config := range []jetstream.ConsumerConfig{
		{Durable: "other", FilterSubject: "shop.other"},
		{Durable: "lossy", FilterSubject: subject, MaxDeliver: 3},
		{Durable: "unacked", FilterSubject: subject, AckPolicy: jetstream.AckNonePolicy},
	} {
		_, err := stream.CreateConsumer(t.Context(), config)
		require.NoError(t, err)
	}
	for url, want := range map[string]string{
		base + subject:                                 "does not offer TLS",
		s.URL(subject):                                 "Authorization Violation",
		base + "nowhere?tls=false":                     "stream not found",
		base + "*.orders?tls=false":                    "give each its own URL",
		base + subject + "?tls=false&consumer=other":   "its filter must be " + subject,
		base + subject + "?tls=false&consumer=lossy":   "any number of times",
		base + subject + "?tls=false&consumer=unacked": "must be explicit",
	} {
		require.ErrorContains(t, parse(t, url).Check(t.Context()), want)
	}
}

func TestBadSourceURLsAreRefusedWithoutTheirPassword(t *testing.T) {
	const base = "nats://shop:s3cret@127.0.0.1:1/"
	require.Equal(t, "nats://127.0.0.1:1/shop.>", parse(t, base+"shop.>?org_id=cus_1").Name())
	for url, want := range map[string]string{
		base:                           "must be a subject",
		base + "a..b":                  "must be a subject",
		base + "a?durable=x":           `no parameter "durable"`,
		"nats://shop:1/s3cret@host/a":  "percent-encode",
		base + "a?tls=no":              "true or false",
		base + "a?cert_file=x":         "go together",
		base + "a?tls=false&ca_file=x": "cannot go with",
		"nats:///a":                    "lacks a host",
	} {
		_, err := source.Parse([]string{url}, nats.Source)
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "s3cret")
	}
}

// newTLSServer returns the file of its certificate too.
func newTLSServer(t *testing.T) (*natstest.Server, string) {
	certFile, keyFile := testkit.SelfSigned(t)
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	require.NoError(t, err)
	s := natstest.New(t, func(o *server.Options) {
		o.TLSConfig = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
		o.TLSTimeout = 30
	})
	s.NewStream("shop")
	return s, certFile
}

func TestASourceVerifiesItsServer(t *testing.T) {
	t.Parallel()
	s, certFile := newTLSServer(t)
	url := "nats://" + s.Address + "/" + subject
	require.ErrorContains(t, parse(t, url).Check(t.Context()), "certificate")
	s.Publish(subject, "secret")
	require.Equal(t, "secret", string(fetch(t, openReader(t, url+"?ca_file="+certFile), 1)[0].Body))
}
