// Package datadir keeps the files of a data directory: its lock, generated secrets and the server's address.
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
	URL      File = "url"
	lockFile File = "lock"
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
		return "", nil
	}
	return strings.TrimSpace(string(text)), err
}

// Write replaces a file with one line, whole or not at all, and waits for the disk:
// records encrypted with a key that was then lost would be lost with it.
func (d Dir) Write(file File, line string) error {
	draft, err := os.CreateTemp(string(d), string(file)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(line + "\n")
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), d.Path(file)); err != nil {
		return err
	}
	dir, err := os.Open(string(d))
	if err != nil {
		return err
	}
	_ = dir.Sync() // not every system can sync a directory
	return dir.Close()
}
