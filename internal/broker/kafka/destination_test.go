package kafka

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

func TestDestinationConforms(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	brokertest.Run(t, brokertest.Server{
		Kind: Destination, Stop: c.stop, Start: c.start, TooLarge: 2 * maxBytes, Keyed: true,
		NewQueue: func(t *testing.T) brokertest.Queue {
			topic := c.newTopic(t, 1)
			read := 0
			return brokertest.Queue{
				URL: c.url(topic), Auth: login(saslPlain), MissingURL: c.url("missing"), WrongAuth: login(stranger),
				Read: func() (received []brokertest.Received) {
					for _, record := range c.records(t, topic)[read:] {
						received = append(received, brokertest.Received{Body: record.Value, Attributes: messageOf(record).Headers, Key: string(record.Key)})
					}
					read += len(received)
					return received
				},
			}
		},
	})
}

func TestAMessageThatTooFewReplicasHaveIsNotDelivered(t *testing.T) {
	c := newCluster(t)
	c.ControlKey(kmsg.Produce.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		c.KeepControl()
		request := r.(*kmsg.ProduceRequest)
		assert.EqualValues(t, -1, request.Acks, "all replicas must acknowledge")
		response := request.ResponseKind().(*kmsg.ProduceResponse)
		response.Topics = []kmsg.ProduceResponseTopic{{
			Topic: request.Topics[0].Topic, TopicID: request.Topics[0].TopicID,
			Partitions: []kmsg.ProduceResponseTopicPartition{{ErrorCode: kerr.NotEnoughReplicas.Code}},
		}}
		return response, nil, true
	})
	result := newDestination(t, egress.Config{}).Send(t.Context(), brokertest.Message(c.url("events"), login(saslPlain)))
	require.Equal(t, egress.OutcomeRejected, result.Outcome, result.Message)
	require.Contains(t, result.Message, "NOT_ENOUGH_REPLICAS")
}

func TestAKeyKeepsItsPartitionWhileLeadersChange(t *testing.T) {
	c := newCluster(t)
	topic := c.newTopic(t, 8)
	kafka := newDestination(t, egress.Config{})
	message := brokertest.Message(c.url(topic), login(saslPlain))
	message.Event.OrderingKey = "account-7"
	for range 5 {
		result := kafka.Send(t.Context(), message)
		require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
		c.ShufflePartitionLeaders()
	}
	records := c.records(t, topic)
	require.Len(t, records, 5)
	for _, record := range records {
		require.Equal(t, records[0].Partition, record.Partition)
		require.Contains(t, record.Headers, kgo.RecordHeader{Key: deliveryHeader, Value: []byte(message.DeliveryID.String())})
	}
}

func TestOnlyTheMessageThatIsTooLargeFails(t *testing.T) {
	c := newCluster(t)
	kafka := newDestination(t, egress.Config{})
	template := brokertest.Message(c.url("events"), login(saslPlain))
	var sends sync.WaitGroup
	for i := range 12 {
		sends.Go(func() {
			message := template
			message.Body = bytes.Repeat([]byte("x"), maxBytes/2)
			want := egress.OutcomeSuccess
			if i == 6 {
				message.Body = bytes.Repeat([]byte("x"), 2*maxBytes)
				want = egress.OutcomeTooLarge
			}
			result := kafka.Send(t.Context(), message)
			assert.Equal(t, want, result.Outcome, result.Message)
		})
	}
	sends.Wait()
	require.Len(t, c.records(t, "events"), 11)
}

// seedDialer connects to 127.0.0.1 only, and counts what else it was asked for.
type seedDialer struct{ others atomic.Int32 }

func (d *seedDialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if !strings.HasPrefix(address, "127.0.0.1:") {
		d.others.Add(1)
		return nil, errors.New("not this test's server")
	}
	return (&net.Dialer{}).DialContext(ctx, network, address)
}

func TestTheGuardCoversAdvertisedBrokers(t *testing.T) {
	// The host is on loopback, and outside the network that the guard allows.
	c := newCluster(t, advertising("127.0.0.2"))
	dialer := &seedDialer{}
	result := newDestination(t, egress.Config{Dialer: dialer}).Send(t.Context(), brokertest.Message(c.url("events"), login(saslPlain)))
	require.Equal(t, egress.OutcomeGuard, result.Outcome, result.Message)
	require.Zero(t, dialer.others.Load())
}

func TestEachSASLMechanismLogsIn(t *testing.T) {
	c := newCluster(t)
	kafka := newDestination(t, egress.Config{})
	for _, name := range saslChoices {
		result := kafka.Send(t.Context(), brokertest.Message(c.url("events")+"&sasl="+name, login(name)))
		require.Equal(t, egress.OutcomeSuccess, result.Outcome, "%s: %s", name, result.Message)
	}
	result := kafka.Send(t.Context(), brokertest.Message(c.url("events")+"&sasl=plain", nil))
	require.Equal(t, egress.OutcomeAuth, result.Outcome, result.Message)
	result = kafka.Send(t.Context(), brokertest.Message(c.url("events"), nil))
	require.Contains(t, result.Message, "SASL")
}

func TestABrokerCannotHaveAPasswordHashedWithoutEnd(t *testing.T) {
	session, first, err := mechanism(saslSCRAM256, "user", password).Authenticate(t.Context(), "")
	require.NoError(t, err)
	_, nonce, _ := strings.Cut(string(first), ",r=")
	_, _, err = session.Challenge([]byte("r=" + nonce + "more,s=c2FsdA==,i=2000000"))
	require.ErrorContains(t, err, "SCRAM iterations")
}

func TestAClientCertificateWorksInBothDirections(t *testing.T) {
	certFile, keyFile := testkit.SelfSigned(t)
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	require.NoError(t, err)
	c, err := kfake.NewCluster(kfake.SeedTopics(1, "events"),
		kfake.TLS(&tls.Config{Certificates: []tls.Certificate{pair}, ClientAuth: tls.RequireAnyClientCert}))
	require.NoError(t, err)
	defer c.Close()
	address := "kafka://" + c.ListenAddrs()[0] + "/events"

	certificate, err := os.ReadFile(certFile)
	require.NoError(t, err)
	key, err := os.ReadFile(keyFile)
	require.NoError(t, err)
	message := brokertest.Message(address, &models.Auth{Type: models.AuthCertificate, Certificate: string(certificate), PrivateKey: string(key)})
	result := newDestination(t, egress.Config{CAFile: certFile}).Send(t.Context(), message)
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
	result = newDestination(t, egress.Config{}).Send(t.Context(), message)
	require.Equal(t, egress.OutcomeTLS, result.Outcome, result.Message)

	require.NoError(t, parse(t, address+"?ca_file="+certFile+"&cert_file="+certFile+"&key_file="+keyFile).Check(t.Context()))
	require.ErrorContains(t, parse(t, address).Check(t.Context()), "certificate")
}

func TestADestinationNeedsATopic(t *testing.T) {
	for _, path := range []string{"", "/", "/a/b", "/a%20b", "/" + strings.Repeat("a", 250)} {
		_, err := newDestination(t, egress.Config{}).CheckURL(t.Context(), "kafka://127.0.0.1:9092"+path)
		require.Error(t, err, path)
		require.Contains(t, strings.ToLower(err.Error()), "topic")
	}
}
