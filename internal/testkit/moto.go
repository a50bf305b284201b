package testkit

import (
	"net"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
)

// MotoAccount is the AWS account that owns everything in a Moto.
const MotoAccount = "123456789012"

// Moto emulates SQS, EventBridge and STS. It checks no signature. It keeps everything in memory, so a test
// that needs an outage puts a [Relay] before it.
type Moto struct{ address string }

// NewMoto starts a Moto, which takes a few seconds.
func NewMoto(t testing.TB) *Moto {
	t.Helper()
	program, err := exec.LookPath("moto_server")
	if err != nil {
		Missing(t, "moto (moto_server)")
	}
	m := &Moto{address: FreeAddress(t)}
	host, port, err := net.SplitHostPort(m.address)
	require.NoError(t, err)
	process := otherCommand(t, program, "--host", host, "--port", port)
	// It contains an AWS client, which must find no real credentials and look for none.
	process.Env = []string{
		"HOME=" + process.Dir, "AWS_EC2_METADATA_DISABLED=true", "MOTO_EC2_LOAD_DEFAULT_AMIS=false",
		"AWS_ACCESS_KEY_ID=" + AWSAccessKeyID, "AWS_SECRET_ACCESS_KEY=" + AWSSecretAccessKey,
	}
	process.Start()
	process.await("moto's port", func() bool { return listening(m.address) })
	return m
}

// Address is the host:port of the server.
func (m *Moto) Address() string { return m.address }

// URL is the server's plain HTTP endpoint.
func (m *Moto) URL() string { return "http://" + m.address }
