// Package cloudtest has what the tests of the cloud providers' brokers share. Nothing that it makes can leave loopback.
package cloudtest

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"sync"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

// The server's own made-up AWS keys, once OwnAWSIdentity has set them.
const (
	OwnAccessKeyID = "AKIAOPERATORMADEUP00"
	ownSecret      = "made-up-secret-of-the-operator"
)

// Region is that of every test's queues and buckets.
const Region = "us-east-1"

// AWSKeys are a customer's made-up keys.
func AWSKeys() *models.Auth {
	return &models.Auth{Type: models.AuthAWSKeys, AccessKeyID: testkit.AWSAccessKeyID, SecretAccessKey: testkit.AWSSecretAccessKey}
}

// AWSConfig is for the client with which a test sets up and reads its own server.
func AWSConfig(endpoint string) aws.Config {
	return aws.Config{
		Region: Region, BaseEndpoint: &endpoint,
		Credentials: credentials.NewStaticCredentialsProvider(testkit.AWSAccessKeyID, testkit.AWSSecretAccessKey, ""),
	}
}

// OwnAWSIdentity replaces the machine's AWS settings with made-up keys and an endpoint for every service.
func OwnAWSIdentity(t *testing.T, endpoint string) {
	absent := filepath.Join(t.TempDir(), "absent")
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": OwnAccessKeyID, "AWS_SECRET_ACCESS_KEY": ownSecret, "AWS_SESSION_TOKEN": "", "AWS_PROFILE": "",
		"AWS_REGION": Region, "AWS_ENDPOINT_URL": endpoint, "AWS_ENDPOINT_URL_STS": endpoint,
		"AWS_CONFIG_FILE": absent, "AWS_SHARED_CREDENTIALS_FILE": absent, "AWS_EC2_METADATA_DISABLED": "true",
	} {
		t.Setenv(name, value)
	}
}

// Names is a resolver that asks no name server. It notes each name, and finds none.
type Names struct {
	mu    sync.Mutex
	asked []string
}

// LookupNetIP implements [egress.Resolver].
func (n *Names) LookupNetIP(_ context.Context, _, host string) ([]netip.Addr, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.asked = append(n.asked, host)
	return nil, errors.New("tests resolve no names")
}

// Asked returns the names so far.
func (n *Names) Asked() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.asked
}

// Destination is a kind on a server that allows roles, plain text and loopback.
type Destination struct {
	destination.Destination
	Names *Names
}

// Open returns the kind's destination. caFile may be empty.
func Open(t *testing.T, kind broker.Kind, caFile string) Destination {
	t.Helper()
	names := &Names{}
	client, err := egress.New(egress.Config{
		AllowNetworks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, Dialer: &brokertest.Dialer{}, Resolver: names, CAFile: caFile,
	})
	require.NoError(t, err)
	brokers := broker.New(broker.Config{Egress: client, AllowPlaintext: true, AWSRoles: true}, kind)
	t.Cleanup(brokers.Close)
	return Destination{Destination: brokers.Destinations()[0], Names: names}
}

// Refuses requires each URL to be refused with an error that has its text.
func (d Destination) Refuses(t *testing.T, texts map[string]string) {
	t.Helper()
	for url, text := range texts {
		_, err := d.CheckURL(t.Context(), url)
		require.ErrorContains(t, err, text, url)
	}
}

// Request is what a Stub got.
type Request struct {
	Header http.Header
	Body   string
}

// Stub is a server for the responses that no emulator gives.
type Stub struct {
	URL      string
	mu       sync.Mutex
	requests []Request
}

// NewStub starts a Stub.
func NewStub(t *testing.T, respond func(Request) (status int, body string)) *Stub {
	stub := &Stub{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		content, _ := io.ReadAll(r.Body) // the test will miss what was lost
		request := Request{Header: r.Header, Body: string(content)}
		stub.mu.Lock()
		stub.requests = append(stub.requests, request)
		stub.mu.Unlock()
		status, body := respond(request)
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	t.Cleanup(server.Close)
	stub.URL = server.URL
	return stub
}

// Always responds in the same way to everything.
func Always(status int, body string) func(Request) (int, string) {
	return func(Request) (int, string) { return status, body }
}

// Requests returns the requests so far.
func (s *Stub) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}
