package kafka

import (
	"bytes"
	"context"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

const (
	password = "s3cret/of:the@topic"
	stranger = "stranger"
	// maxBytes is the limit of a cluster's topics.
	maxBytes = 256 << 10
	patience = time.Minute
)

func TestMain(m *testing.M) { testkit.Main(m) }

// cluster is franz-go's emulator of Kafka, with three brokers. Each SASL mechanism has a user of its name.
type cluster struct {
	*kfake.Cluster
	t       *testing.T
	address string
	options []kfake.Opt
}

func newCluster(t *testing.T, options ...kfake.Opt) *cluster {
	var ports []int
	for range 3 {
		ports = append(ports, int(netip.MustParseAddrPort(testkit.FreeAddress(t)).Port()))
	}
	c := &cluster{t: t, address: "127.0.0.1:" + strconv.Itoa(ports[0])}
	c.options = append([]kfake.Opt{
		kfake.Ports(ports...), kfake.DataDir(t.TempDir()), kfake.SeedTopics(1, "events"), kfake.EnableSASL(),
		kfake.Superuser("PLAIN", saslPlain, password),
		kfake.Superuser("SCRAM-SHA-256", saslSCRAM256, password),
		kfake.Superuser("SCRAM-SHA-512", saslSCRAM512, password),
		kfake.BrokerConfigs(map[string]string{"message.max.bytes": strconv.Itoa(maxBytes)}),
	}, options...)
	c.start()
	t.Cleanup(c.stop)
	return c
}

func (c *cluster) start() {
	var err error
	c.Cluster, err = kfake.NewCluster(c.options...)
	require.NoError(c.t, err)
	refuseStranger(c.Cluster)
}

// refuseStranger answers a wrong login as Kafka does. The emulator would only hang up.
func refuseStranger(c *kfake.Cluster) {
	c.ControlKey(kmsg.SASLAuthenticate.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		request := r.(*kmsg.SASLAuthenticateRequest)
		if !bytes.Contains(request.SASLAuthBytes, []byte(stranger)) {
			return nil, nil, false
		}
		c.KeepControl()
		response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		response.ErrorCode = kerr.SaslAuthenticationFailed.Code
		return response, nil, true
	})
}

func (c *cluster) stop() { c.Close() }

func (c *cluster) client(t *testing.T, options ...kgo.Opt) *kgo.Client {
	own := []kgo.Opt{kgo.SeedBrokers(c.address), kgo.SASL(mechanism(saslPlain, saslPlain, password)), kgo.MetadataMinAge(retryPause)}
	client, err := kgo.NewClient(slices.Concat(own, options)...)
	require.NoError(t, err)
	t.Cleanup(client.Close)
	return client
}

func (c *cluster) newTopic(t *testing.T, partitions int32) string {
	name := uuid.NewString()
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = []kmsg.CreateTopicsRequestTopic{{Topic: name, NumPartitions: partitions, ReplicationFactor: 1}}
	response, err := request.RequestWith(t.Context(), c.client(t))
	require.NoError(t, err)
	require.NoError(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	return name
}

// records returns all that a topic has.
func (c *cluster) records(t *testing.T, topic string) []*kgo.Record {
	total := 0
	for _, partition := range c.PartitionInfos(topic) {
		total += int(partition.HighWatermark)
	}
	client := c.client(t, kgo.ConsumeTopics(topic), kgo.FetchMaxWait(50*time.Millisecond))
	defer client.Close()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var records []*kgo.Record
	for len(records) < total {
		fetches := client.PollFetches(ctx)
		require.NoError(t, fetches.Err())
		records = append(records, fetches.Records()...)
	}
	return records
}

func (c *cluster) url(topic string) string {
	return "kafka://" + c.address + "/" + topic + "?tls=false"
}

func (c *cluster) sourceURL(topic string) string {
	return "kafka://" + url.UserPassword(saslPlain, password).String() + "@" + c.address + "/" + topic + "?tls=false&group=" + topic
}

func login(user string) *models.Auth {
	return &models.Auth{Type: models.AuthPassword, Username: user, Password: password}
}

// newDestination may reach 127.0.0.1 and nothing else.
func newDestination(t *testing.T, config egress.Config) destination.Destination {
	config.AllowNetworks = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	client, err := egress.New(config)
	require.NoError(t, err)
	brokers := broker.New(broker.Config{Egress: client, AllowPlaintext: true}, Destination)
	t.Cleanup(brokers.Close)
	return brokers.Destinations()[0]
}

func parse(t *testing.T, address string) source.Broker {
	sources, err := source.Parse([]string{address}, Source)
	require.NoError(t, err)
	return sources[0].Broker
}

// advertising has a cluster name its brokers by another host than the one they listen on.
func advertising(host string) kfake.Opt {
	return kfake.ListenFn(func(network, address string) (net.Listener, error) {
		listener, err := net.Listen(network, address)
		return renamedListener{Listener: listener, host: host}, err
	})
}

type renamedListener struct {
	net.Listener
	host string
}

func (l renamedListener) Addr() net.Addr {
	port := netip.MustParseAddrPort(l.Listener.Addr().String()).Port()
	return &net.TCPAddr{IP: net.ParseIP(l.host), Port: int(port)}
}
