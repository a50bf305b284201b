//go:build !unix

package testkit

// Freeze skips the test, since this system has no SIGSTOP.
func (p *Process) Freeze() { p.t.Skip("skipped: this system cannot freeze a process") }

// Thaw has nothing to undo.
func (p *Process) Thaw() {}
