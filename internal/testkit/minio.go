package testkit

import (
	"net/http"
	"os/exec"
	"testing"
)

// The made-up keys that a MinIO demands. A Moto takes any.
const (
	AWSAccessKeyID     = "AKIAMADEUPFORTESTS00"
	AWSSecretAccessKey = "made-up-secret-for-tests"
)

// MinIO is a real S3 server. It checks signatures, and its objects outlive a Kill.
type MinIO struct {
	*Process
	address string
}

// NewMinIO starts a MinIO without buckets. It neither looks for updates nor calls its makers.
func NewMinIO(t testing.TB) *MinIO {
	t.Helper()
	program, err := exec.LookPath("minio")
	if err != nil {
		Missing(t, "MinIO (minio)")
	}
	m := &MinIO{address: FreeAddress(t)}
	m.Process = otherCommand(t, program, "server", "data", "--address", m.address, "--certs-dir", "certs", "--quiet")
	m.Env = []string{
		"HOME=" + m.Dir, "MINIO_ROOT_USER=" + AWSAccessKeyID, "MINIO_ROOT_PASSWORD=" + AWSSecretAccessKey,
		"MINIO_UPDATE=off", "MINIO_CALLHOME_ENABLE=off", "MINIO_BROWSER=off",
		// Otherwise it sets a gigabyte of memory aside at each start.
		"MINIO_CI_CD=on",
	}
	m.Up()
	return m
}

// URL is the server's plain HTTP endpoint.
func (m *MinIO) URL() string { return "http://" + m.address }

// Up starts the server again after Kill, and waits until it takes writes.
func (m *MinIO) Up() {
	m.t.Helper()
	m.Start()
	api := NewAPI(m.t, m.URL(), "")
	m.await("MinIO to be ready", func() bool {
		response, err := api.Try(http.MethodGet, "/minio/health/cluster", "")
		return err == nil && response.Status == http.StatusOK
	})
}
