package testkit

import (
	"os"
	"os/exec"
	"syscall"
)

const nobody = 65534

// adopt has a child die with the tests, even when they are killed.
func adopt(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }

// unprivileged runs an adopted child as nobody if we are root, which Postgres refuses to be, and gives it dir.
func unprivileged(cmd *exec.Cmd, dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	return handOver(dir)
}

// handOver gives a file or folder to the user that unprivileged children run as.
func handOver(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return os.Chown(path, nobody, nobody)
}

// unnamedID is in the range of systemd's dynamic users, which /etc/passwd does not list.
const unnamedID = 61357

// dropName runs an adopted child under a user id that has no name, if we are root.
func dropName(cmd *exec.Cmd) {
	if os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: unnamedID, Gid: unnamedID}
	}
}
