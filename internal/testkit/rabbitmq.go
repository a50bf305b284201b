package testkit

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The one user of a RabbitMQ, and the largest message that it takes.
const (
	RabbitMQUser     = "rider"
	RabbitMQPassword = "s3cret/of:the@rabbit"
	RabbitMQMaxBytes = 256 << 10
)

const rabbitMQConfig = `listeners.tcp.1 = %s
listeners.ssl.1 = %s
ssl_options.certfile = %s
ssl_options.keyfile = %s
ssl_options.verify = verify_none
default_user = %s
default_pass = %s
max_message_size = %d
log.console = true
log.file = false
`

// RabbitMQ is a real broker of one node. It takes seconds to start, so tests should share one.
type RabbitMQ struct {
	*Process
	// Address is the host:port for plain text, and TLSAddress the one for TLS.
	Address, TLSAddress string
	// CertFile is its certificate, which is its own authority.
	CertFile string
}

// NewRabbitMQ starts a RabbitMQ. Its durable queues outlive a Kill.
func NewRabbitMQ(t testing.TB) *RabbitMQ {
	t.Helper()
	program, erlang := findRabbitMQ(t)
	certFile, keyFile := SelfSigned(t)
	r := &RabbitMQ{Address: FreeAddress(t), TLSAddress: FreeAddress(t), CertFile: certFile}
	epmdPort := startEpmd(t, erlang)
	r.Process = otherCommand(t, program, "-noinput")

	config := fmt.Sprintf(rabbitMQConfig, r.Address, r.TLSAddress, certFile, keyFile, RabbitMQUser, RabbitMQPassword, RabbitMQMaxBytes)
	require.NoError(t, os.WriteFile(filepath.Join(r.Dir, "rabbitmq.conf"), []byte(config), 0o600))
	r.Env = []string{
		"PATH=" + erlang + string(os.PathListSeparator) + os.Getenv("PATH"),
		"HOME=" + r.Dir,
		"ERL_CRASH_DUMP_SECONDS=0",
		"ERL_EPMD_ADDRESS=127.0.0.1",
		"ERL_EPMD_PORT=" + epmdPort,
		// With this the script becomes the server, instead of a parent that a Kill would leave it without.
		"RABBITMQ_ALLOW_INPUT=true",
		"RABBITMQ_NODENAME=rabbit@localhost",
		"RABBITMQ_DIST_PORT=" + portOf(t, FreeAddress(t)),
		"RABBITMQ_CONFIG_FILE=" + filepath.Join(r.Dir, "rabbitmq.conf"),
		"RABBITMQ_ENABLED_PLUGINS_FILE=" + filepath.Join(r.Dir, "plugins"),
		"RABBITMQ_MNESIA_BASE=" + filepath.Join(r.Dir, "data"),
		"RABBITMQ_LOG_BASE=" + filepath.Join(r.Dir, "log"),
		// Erlang listens on loopback only, and its schedulers do not spin while they wait.
		"RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS=-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none",
	}
	r.Up()
	return r
}

// Up starts the server again after Kill or Stop, and waits until it is ready.
func (r *RabbitMQ) Up() {
	r.t.Helper()
	earlier := len(r.Output())
	r.Start()
	// Erlang compiles all that it loads, so a busy machine needs more than the usual patience.
	AwaitFor(r.t, 3*patience, "RabbitMQ to start", func() bool {
		select {
		case <-r.exited:
			r.t.Fatal("RabbitMQ exited while it started")
		default:
		}
		return strings.Contains(r.Output()[earlier:], "Server startup complete")
	})
}

// findRabbitMQ returns the server's script and the folder of Erlang's programs.
func findRabbitMQ(t testing.TB) (program, erlang string) {
	t.Helper()
	program, err := exec.LookPath("rabbitmq-server")
	if err != nil {
		Missing(t, "RabbitMQ (rabbitmq-server)")
	}
	script, err := filepath.EvalSymlinks(program)
	require.NoError(t, err)
	// conda-forge has the script in lib/rabbitmq/sbin, and an Erlang of its own in bin.
	for _, candidate := range []string{filepath.Join(filepath.Dir(script), "../../../bin/epmd"), "epmd"} {
		if epmd, err := exec.LookPath(candidate); err == nil {
			return program, filepath.Dir(epmd)
		}
	}
	Missing(t, "Erlang (epmd)")
	return "", ""
}

// startEpmd starts Erlang's name server and returns its port. RabbitMQ would start one that outlives the tests.
func startEpmd(t testing.TB, erlang string) string {
	t.Helper()
	address := FreeAddress(t)
	port := portOf(t, address)
	epmd := otherCommand(t, filepath.Join(erlang, "epmd"), "-address", "127.0.0.1", "-port", port)
	epmd.Start()
	epmd.await("epmd's port", func() bool { return listening(address) })
	return port
}

func portOf(t testing.TB, address string) string {
	t.Helper()
	_, port, err := net.SplitHostPort(address)
	require.NoError(t, err)
	return port
}
