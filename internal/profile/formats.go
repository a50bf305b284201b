package profile

import (
	"fmt"
	"maps"
	"slices"
	"sync"
)

// Formats holds the formats that a server can send, by name.
type Formats map[string]*Format

var builtinFormats = sync.OnceValues(func() (Formats, error) {
	formats := Formats{}
	for _, name := range Names() {
		source, err := Source(name)
		if err != nil {
			return nil, err
		}
		builtin, err := parse(name, source, nil)
		if err != nil {
			return nil, fmt.Errorf("read the built-in profile %s: %w", name, err)
		}
		formats[name] = builtin.Format
	}
	return formats, nil
})

// NewFormats returns the built-in formats and those of extra.
// Endpoints know their format by name, so one name cannot stand for two.
func NewFormats(extra ...*Profile) (Formats, error) {
	builtins, err := builtinFormats()
	if err != nil {
		return nil, err
	}
	formats := maps.Clone(builtins)
	for _, p := range extra {
		name := p.Format.name
		if known, ok := formats[name]; ok && !known.equal(p.Format) {
			return nil, fmt.Errorf("two different formats are named %q; change the name in one of the files", name)
		}
		formats[name] = p.Format
	}
	return formats, nil
}

// Names lists the formats in alphabetical order.
func (f Formats) Names() []string { return slices.Sorted(maps.Keys(f)) }
