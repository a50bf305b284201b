package docs

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	documentedServer   = "http://127.0.0.1:8080"
	documentedReceiver = "https://example.com"
	accessToken        = "token-from-the-receiver"
)

// reader is someone who follows a page in a shell, with a server and an HTTPS receiver of their own.
type reader struct {
	terminal

	server      *testkit.Server
	receiver    *testkit.Receiver
	receiverURL string
}

func newReader(t *testing.T, args ...string) *reader {
	t.Helper()
	r := &reader{terminal: newTerminal(t), receiver: testkit.NewReceiver(t, http.StatusOK)}
	r.accept()
	secure := httptest.NewUnstartedServer(r.receiver)
	secure.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
	secure.StartTLS()
	t.Cleanup(secure.Close)

	// The receiver's self-signed pair does for the client's too.
	key, err := x509.MarshalPKCS8PrivateKey(secure.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	for name, block := range map[string]*pem.Block{"client.crt": {Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}, "client.key": {Type: "PRIVATE KEY", Bytes: key}} {
		require.NoError(t, os.WriteFile(filepath.Join(r.dir, name), pem.EncodeToMemory(block), 0o600))
	}
	r.receiverURL = secure.URL
	r.server = testkit.Serve(t, append(args, "--ca-file", filepath.Join(r.dir, "client.crt"), "--retry-schedule", "10ms", "--validate-payloads")...)
	r.standIns[documentedServer] = r.server.URL
	r.standIns[documentedReceiver] = r.receiverURL
	r.env = []string{"PATH=" + os.Getenv("PATH"), "API=" + r.server.URL + "/notifications", "TOKEN=" + testkit.AdminToken}
	return r
}

// accept has the receiver respond with what an OAuth 2 server would.
func (r *reader) accept() {
	r.receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, `{"token_type":"bearer","access_token":"`+accessToken+`"}`) // a lost response fails the delivery
	})
}

// register makes $ENDPOINT.
func (r *reader) register() string {
	id := r.server.Register(r.receiverURL + "/hooks").ID
	r.env = append(r.env, "ENDPOINT="+id)
	return id
}

// serverCommand is a line that the test does for the reader, by starting the server.
var serverCommand = regexp.MustCompile(`(?m)^postrider .*`)

// follow runs a page's sh blocks, and lets the deliveries of each finish before the next.
func (r *reader) follow(page string) {
	r.t.Helper()
	for _, block := range shellBlocks(r.t, read(r.t, page)) {
		r.run(block)
	}
}

// run runs one sh block, lets its deliveries finish, and returns its standard output.
func (r *reader) run(block string) string {
	r.t.Helper()
	out := r.shell(serverCommand.ReplaceAllString(block, ""))
	r.settle()
	return out
}

// settle waits for the replays that are running and the deliveries that are due.
func (r *reader) settle() {
	variables, err := os.ReadFile(filepath.Join(r.dir, "variables"))
	require.NoError(r.t, err)
	for _, replay := range captured(`REPLAY="(.*)"`, string(variables)) {
		r.server.AwaitField("replays/"+replay, "status", "completed")
	}
	testkit.Await(r.t, "the deliveries that are due", func() bool {
		return !slices.ContainsFunc(r.server.All("deliveries?status=pending,failed&"), func(d gjson.Result) bool {
			return time.Until(d.Get("next_attempt_at").Time()) < time.Minute
		})
	})
}

// statuses lists the default organization's deliveries, newest first.
func (r *reader) statuses() string { return r.server.Get("deliveries").Text("data.#.status") }
