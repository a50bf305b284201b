// Package datadir owns the files of a data directory: its lock, generated secrets and the server's address.
package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
)

// Default is the data directory unless --data-dir names another.
const Default = "./postrider-data"

// File names a file in a data directory.
type File string

// The files of a data directory, besides Temporal's.
const (
	Database      File = "postrider.db"
	AdminToken    File = "admin-token"
	EncryptionKey File = "encryption-key"
	// URL is where the server that last ran here listened, for the command line to find it.
	URL File = "url"
	// Fingerprint is that of the server's TLS certificate, for the command line to recognize it at an https URL.
	Fingerprint File = "tls-fingerprint"
	lockFile    File = "lock"
)

// Dir is the path of a data directory.
type Dir string

// Path returns the path of a file in the directory.
func (d Dir) Path(file File) string { return filepath.Join(string(d), string(file)) }

// Lock makes the directory, for its owner only, and holds it until unlock is called or the process ends.
func (d Dir) Lock() (unlock func() error, err error) {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return nil, fmt.Errorf("--data-dir: %w", err)
	}
	lock := flock.New(d.Path(lockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("--data-dir: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("--data-dir %s is held by another postrider process; stop that one or choose another directory", d)
	}
	return lock.Unlock, nil
}

// Read returns a file's one line, or nothing if there is no such file.
func (d Dir) Read(file File) (string, error) {
	text, err := os.ReadFile(d.Path(file))
	if errors.Is(err, fs.ErrNotExist) {
		// A link to a secret that is not mounted yet must not be taken for a first start.
		if target, err := os.Readlink(d.Path(file)); err == nil {
			return "", fmt.Errorf("%s is a link to %s, which does not exist", d.Path(file), target)
		}
		return "", nil
	}
	return strings.TrimSpace(string(text)), err
}

// Write atomically replaces a file with one line and syncs it to disk,
// because losing the encryption key in a crash would make the records unreadable.
func (d Dir) Write(file File, line string) error {
	if err := d.replace(file, line); err != nil {
		return fmt.Errorf("save %s: %w", d.Path(file), err)
	}
	return nil
}

func (d Dir) replace(file File, line string) error {
	temporary, err := os.CreateTemp(string(d), string(file)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(temporary.Name())
	_, writeErr := temporary.WriteString(line + "\n")
	syncErr := temporary.Sync()
	closeErr := temporary.Close()
	if err := errors.Join(writeErr, syncErr, closeErr); err != nil {
		return err
	}
	if err := os.Rename(temporary.Name(), d.Path(file)); err != nil {
		return err
	}
	dir, err := os.Open(string(d))
	if err != nil {
		return err
	}
	_ = dir.Sync() // not every system can sync a directory
	return dir.Close()
}
