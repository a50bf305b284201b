package profile

import (
	"fmt"
	"maps"
	"slices"
	"sync"
)

// Formats holds the formats that a server can send, by name.
type Formats map[string]*Format

// Builtins returns the built-in profiles in alphabetical order. Callers share them and must not change them.
func Builtins() ([]*Profile, error) { return readBuiltins() }

var readBuiltins = sync.OnceValues(func() ([]*Profile, error) {
	var all []*Profile
	for _, name := range Names() {
		source, err := Source(name)
		if err != nil {
			return nil, err
		}
		builtin, err := parse(name, source, nil)
		if err != nil {
			return nil, fmt.Errorf("read the built-in profile %s: %w", name, err)
		}
		all = append(all, builtin)
	}
	return all, nil
})

func builtinFormats() (Formats, error) {
	builtins, err := Builtins()
	if err != nil {
		return nil, err
	}
	formats := Formats{}
	for _, builtin := range builtins {
		formats[builtin.Name] = builtin.Format
	}
	return formats, nil
}

// NewFormats returns the built-in formats and those of extra.
// Endpoints know their format by name, so one name cannot stand for two.
func NewFormats(extra ...*Profile) (Formats, error) {
	formats, err := builtinFormats()
	if err != nil {
		return nil, err
	}
	for _, p := range extra {
		name := p.Format.name
		if known, ok := formats[name]; ok && !known.equal(p.Format) {
			return nil, fmt.Errorf("two different formats are named %q; change the name in one of the files", name)
		}
		formats[name] = p.Format
	}
	return formats, nil
}

// Check returns an error that suggests another name if there is no format of this one.
func (f Formats) Check(name string) error {
	if f[name] == nil {
		return fmt.Errorf("there is no format %.80q; %s", name, suggest(name, f.Names()))
	}
	return nil
}

// Names lists the formats in alphabetical order.
func (f Formats) Names() []string { return slices.Sorted(maps.Keys(f)) }
