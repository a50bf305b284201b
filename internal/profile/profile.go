// Package profile owns profiles: it reads and validates them, and builds and signs requests in their formats.
//
// A profile is a YAML file that describes a webhook contract: a format (envelope, headers,
// signature), a policy (schedule, timeout, limits) and a starting catalog. The built-in
// profiles are such files too, and get no special treatment.
package profile

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/models"
)

// Profile is a whole webhook contract.
type Profile struct {
	Name    string
	Format  *Format
	Policy  Policy
	Catalog []models.EventType
	Routes  []RouteSet
	// Others are the profiles whose formats the operator has loaded beside this one's. No file sets them.
	Others []*Profile
}

// RouteSet names API routes that a profile serves beside the usual ones.
type RouteSet string

// The route sets. The first two both claim /webhooks, so a profile has at most one of them.
const (
	// RoutesUnprefixed serves the endpoint routes at /webhooks too.
	RoutesUnprefixed RouteSet = "unprefixed"
	// RoutesOutbound serves /webhooks/outbound and its companions, for one endpoint per organization.
	RoutesOutbound RouteSet = "outbound"
	// RoutesSvix serves /api/v1, which is compatible with Svix's API.
	RoutesSvix RouteSet = "svix"
)

// Serves reports whether the profile asks for a route set.
func (p *Profile) Serves(routes RouteSet) bool { return slices.Contains(p.Routes, routes) }

// OfferedFormats names the formats that organizations' users are offered: the
// profile's own, and then those that the policy lists or else those of Others.
func (p *Profile) OfferedFormats() []string {
	names := slices.Clone(p.Policy.OfferedFormats)
	if len(names) == 0 {
		for _, other := range p.Others {
			names = append(names, other.Name)
		}
	}
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == p.Name })
	return slices.Insert(names, 0, p.Name)
}

const maxFileSize = 8 << 20

//go:embed builtin/*.yaml
var builtinFiles embed.FS

// Names lists the built-in profiles in alphabetical order.
func Names() []string {
	entries, _ := builtinFiles.ReadDir("builtin") // the folder is embedded, so this cannot fail
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	slices.Sort(names)
	return names
}

// Source returns the YAML of a built-in profile.
func Source(name string) ([]byte, error) {
	source, err := builtinFiles.ReadFile("builtin/" + strings.ToLower(strings.TrimSpace(name)) + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("there is no built-in profile %q; %s", name, suggest(name, Names()))
	}
	return source, nil
}

// Load returns the built-in profile of that name, or else reads the file at that path.
// The caller may change the result. What is wrong with a file's content comes as a [*FileError].
func Load(nameOrFile string) (*Profile, error) {
	if source, err := Source(nameOrFile); err == nil {
		return Parse(nameOrFile, source)
	}
	file, err := os.Open(nameOrFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%q is neither a file nor a built-in profile; %s", nameOrFile, suggest(nameOrFile, Names()))
	}
	if err != nil {
		return nil, fmt.Errorf("read the profile: %w", err)
	}
	defer func() { _ = file.Close() }()
	source, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("read the profile: %w", err)
	}
	if len(source) > maxFileSize {
		return nil, fmt.Errorf("%s is over %d MiB, too large for a profile", nameOrFile, maxFileSize>>20)
	}
	return Parse(nameOrFile, source)
}

// Parse reads a profile from source. file is the name to use in error messages.
func Parse(file string, source []byte) (*Profile, error) {
	builtins, err := builtinFormats()
	if err != nil {
		return nil, err
	}
	return parse(file, source, builtins)
}
