package openapi

import (
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"sync"

	"sigs.k8s.io/yaml"
)

// section is one YAML file of a dialect's description. It says what the route table cannot: what each route takes
// and returns.
type section struct {
	Tag string
	// Operations are keyed by method and path, as in the route table but without the dialect's prefix.
	Operations map[string]routeDescription
	// Parameters and Schemas become components. All dialects share one set of component names.
	Parameters map[string]json.RawMessage
	Schemas    map[string]json.RawMessage
}

// routeDescription is a section's entry for a route.
type routeDescription struct {
	ID, Summary string
	// Parameters, Body and Response are names of components.
	Parameters     []string
	Body, Response string
	OptionalBody   bool
	Status         int
	// MayCreate adds the status 201, with the same response.
	MayCreate bool
	// MediaType is set when the response is not JSON.
	MediaType string
	// Errors lists the route's own error statuses. Those that come with any token, body or query are added for it.
	Errors []int
}

// loaded caches the sections of each description, because anyone may request the document without a token.
var loaded = struct {
	sync.Mutex
	sections map[embed.FS][]section
}{sections: map[embed.FS][]section{}}

// loadSections parses a dialect's description, or returns the result of an earlier call.
func loadSections(description embed.FS) ([]section, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if sections, ok := loaded.sections[description]; ok {
		return sections, nil
	}
	names, err := fs.Glob(description, "openapi/*.yaml")
	if err != nil {
		return nil, fmt.Errorf("listing the description's files: %w", err)
	}
	sections := make([]section, len(names))
	for i, name := range names {
		text, err := fs.ReadFile(description, name)
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", name, err)
		}
		if err := yaml.UnmarshalStrict(text, &sections[i]); err != nil {
			return nil, fmt.Errorf("parsing %s: %w", name, err)
		}
	}
	loaded.sections[description] = sections
	return sections, nil
}
