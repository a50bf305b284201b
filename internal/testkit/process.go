package testkit

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"
	"github.com/stretchr/testify/require"
)

var root = sync.OnceValues(func() (string, error) {
	out, err := exec.Command("go", "env", "GOMOD").Output()
	return filepath.Dir(strings.TrimSpace(string(out))), err
})

// Root returns the repository's top folder.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := root()
	require.NoError(t, err)
	return dir
}

// build links into the same place each time, so that Go can skip the work when nothing has changed.
var build = sync.OnceValues(func() (string, error) {
	dir, err := root()
	if err != nil {
		return "", err
	}
	binary := filepath.Join(dir, "bin", "postrider")
	if err := os.MkdirAll(filepath.Dir(binary), 0o755); err != nil {
		return "", err
	}
	lock := flock.New(binary + ".lock")
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer lock.Close()
	cmd := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "./cmd/postrider")
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the binary: %w\n%s", err, out)
	}
	return binary, nil
})

// Binary returns the path of the built postrider, or of the one that TEST_BINARY names.
func Binary(t testing.TB) string {
	t.Helper()
	if given := os.Getenv("TEST_BINARY"); given != "" {
		return given
	}
	binary, err := build()
	require.NoError(t, err)
	return binary
}

// Process is a command, usually of postrider, that can be started, stopped and started again.
type Process struct {
	Args []string
	// Env is added to an environment that has no setting of ours.
	Env []string
	// Dir is the working directory, which starts empty.
	Dir   string
	Stdin string

	// program is the path of another program than postrider, and unprivileged says that it refuses to be root.
	program      string
	unprivileged bool
	// unnamed is set by Unnamed.
	unnamed bool

	t      testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
	output LockedBuffer
}

// LockedBuffer is output that a test may read while other goroutines write it.
type LockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *LockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *LockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// Command prepares a command. It is killed when the test ends, and its output shown if the test failed.
func Command(t testing.TB, args ...string) *Process {
	t.Helper()
	p := &Process{Args: args, Dir: t.TempDir(), t: t}
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			name, out := filepath.Base(cmp.Or(p.program, "postrider")), p.Output()
			t.Logf("output of %s %s:\n%s", name, strings.Join(p.Args, " "), out[max(len(out)-4000, 0):])
		}
	})
	return p
}

// otherCommand is Command for another program than postrider.
func otherCommand(t testing.TB, program string, args ...string) *Process {
	t.Helper()
	p := Command(t, args...)
	p.program = program
	return p
}

// Start starts the command and does not wait for anything.
func (p *Process) Start() {
	p.t.Helper()
	program := p.program
	if program == "" {
		program = Binary(p.t)
	}
	cmd := exec.Command(program, p.Args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "POSTRIDER_") }), p.Env...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = p.Dir, strings.NewReader(p.Stdin), &p.output, &p.output
	adopt(cmd)
	if p.unnamed {
		cmd.Env = append([]string{}, p.Env...) // nil would inherit ours
		dropName(cmd)
	}
	if p.unprivileged {
		require.NoError(p.t, unprivileged(cmd, p.Dir))
	}
	require.NoError(p.t, cmd.Start())
	exited := make(chan struct{})
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // Wait reports the code
		close(exited)
	}()
}

// Run runs the command to its end, and returns its exit code.
func (p *Process) Run() int {
	p.t.Helper()
	p.Start()
	return p.Wait()
}

// Wait returns the exit code.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatal("gave up waiting for the process to exit")
	}
	return p.cmd.ProcessState.ExitCode()
}

// Output is all that the command has printed, on both streams and over all its runs.
func (p *Process) Output() string { return p.output.String() }

// AwaitOutput waits until the command has printed text.
func (p *Process) AwaitOutput(text string) {
	p.t.Helper()
	p.await(fmt.Sprintf("the output %q", text), func() bool { return strings.Contains(p.Output(), text) })
}

// startUntil starts the command, and waits until this run of it has printed text.
func (p *Process) startUntil(text string) {
	p.t.Helper()
	earlier := len(p.Output())
	p.Start()
	p.await(fmt.Sprintf("the output %q", text), func() bool { return strings.Contains(p.Output()[earlier:], text) })
}

func (p *Process) await(what string, done func() bool) {
	p.t.Helper()
	Await(p.t, what, func() bool {
		select {
		case <-p.exited:
			require.True(p.t, done(), "the process exited while waiting for %s", what)
			return true
		default:
			return done()
		}
	})
}

// PID is the running process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal and does not wait.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Signal(signal))
}

// Stop sends SIGTERM and requires a clean exit.
func (p *Process) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	require.Zero(p.t, p.Wait())
}

// Kill sends SIGKILL and waits.
func (p *Process) Kill() {
	if p.cmd != nil {
		_ = p.cmd.Process.Kill() // it may have exited already
		<-p.exited
	}
}
