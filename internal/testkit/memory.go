package testkit

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/stretchr/testify/require"
)

// PeakMB is the most memory that the running process has had resident since its last start, in millions of bytes.
func (p *Process) PeakMB() float64 {
	p.t.Helper()
	if runtime.GOOS != "linux" {
		p.t.Skip("skipped: peak memory is read from Linux's /proc")
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	require.NoError(p.t, err, "the process is not running")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kB float64
	_, err = fmt.Sscan(rest, &kB)
	require.NoError(p.t, err, "reading VmHWM")
	return kB * 1024 / 1e6
}
