package settings

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"regexp"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/textenc"
)

const (
	// LocalFile is the file in the working directory that commands read without being told to, if it asks for that.
	LocalFile = "postrider.yaml"
	// AutoLoadKey is how it asks. Files of that name were once read only through --config, and none of those has this key.
	AutoLoadKey = "auto-load"
)

// autoLoadLine is looked for as text, so that a slip in a file that has it is an error, and a foreign file is none.
var autoLoadLine = regexp.MustCompile(`(?m)^[ \t]*["']?auto[-_]load["']?[ \t]*:`)

// UseLocalFile makes LocalFile the one that Apply reads, unless another was named or it does not ask to be read.
// It reports whether it did.
func UseLocalFile(flags *pflag.FlagSet, getenv func(string) string) (bool, error) {
	if flags.Changed(ConfigFlag) || getenv(Variable(ConfigFlag)) != "" {
		return false, nil
	}
	entries, err := localEntries()
	if err != nil || entries == nil {
		return false, err
	}
	if err := flags.Set(ConfigFlag, LocalFile); err != nil {
		return false, fmt.Errorf("use %s: %w", LocalFile, err)
	}
	return true, nil
}

// LocalValue returns one setting from LocalFile. It is empty if the file lacks it or does not ask to be read.
func LocalValue(name string) (string, error) {
	entries, err := localEntries()
	if err != nil {
		return "", err
	}
	for _, e := range entries {
		if e.name == name && !e.isNull() {
			return e.text()
		}
	}
	return "", nil
}

// localEntries returns the entries of LocalFile, or nil if it does not ask to be read.
func localEntries() ([]entry, error) {
	if !mentionsAutoLoad(LocalFile) {
		return nil, nil
	}
	entries, err := readEntries(LocalFile)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if e.name != AutoLoadKey {
			continue
		}
		var wanted bool
		if err := e.value.Decode(&wanted); err != nil {
			return nil, errors.New(e.source + " must be true or false")
		}
		if wanted {
			return entries, nil
		}
	}
	return nil, nil
}

// mentionsAutoLoad is false for whatever cannot be read, since that may be nobody's settings.
func mentionsAutoLoad(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return false
	}
	text, err := textenc.Decode(raw, "")
	if err != nil {
		// The key's letters are still there, in UTF-16 with zeros between them. Reading the file will name the fault.
		text = bytes.ReplaceAll(raw, []byte{0}, nil)
	}
	return autoLoadLine.Match(text)
}
