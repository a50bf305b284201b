// Package leftover owns what a start under another profile leaves in the catalog: it finds those event types, and
// removes the ones that nothing uses.
package leftover

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Check is the name of the findings about the catalog.
const Check diagnosis.Check = "catalog"

// origin names the profile that added a type, or is empty. A type that does not
// say is taken to be from the first of candidates whose catalog has it unchanged.
func origin(t *models.EventType, candidates ...*profile.Profile) string {
	if t.SeededBy != nil {
		return *t.SeededBy
	}
	for _, p := range candidates {
		if entry := entryOf(p, t.Name); entry != nil && sameDefinition(entry, t) {
			return p.Name
		}
	}
	return ""
}

// entryOf returns the type of that name in a profile's catalog, or nil.
func entryOf(p *profile.Profile, name string) *models.EventType {
	at := slices.IndexFunc(p.Catalog, func(t models.EventType) bool { return t.Name == name })
	if at < 0 {
		return nil
	}
	return &p.Catalog[at]
}

// sameDefinition compares the fields that every release has stored.
func sameDefinition(a, b *models.EventType) bool {
	return a.Description == b.Description && a.Group == b.Group && a.Source == b.Source &&
		a.Audience == b.Audience && a.Internal == b.Internal && bytes.Equal(a.Schema, b.Schema)
}

// inUse returns a server's profile, and those whose formats it has loaded.
func inUse(active *profile.Profile) []*profile.Profile {
	return append([]*profile.Profile{active}, active.Others...)
}

// Diagnose returns the warnings about the catalog for a server that runs under active, or one finding that all is well.
func Diagnose(ctx context.Context, records *store.Store, active *profile.Profile) ([]diagnosis.Finding, error) {
	builtins, err := profile.Builtins()
	if err != nil {
		return nil, err
	}
	types, err := records.EventTypesEver(ctx)
	if err != nil {
		return nil, err
	}
	formats, err := records.FormatsInUse(ctx)
	if err != nil {
		return nil, err
	}
	var findings []diagnosis.Finding
	if added := addedByFirstStart(active, types); added > 0 && len(types)+len(formats) > 0 {
		findings = append(findings, firstStartWarning(active.Name, added))
	}
	foreign := countForeign(types, inUse(active), builtins)
	for _, name := range slices.Sorted(maps.Keys(foreign)) {
		findings = append(findings, foreignWarning(name, active.Name, foreign[name], slices.Contains(formats, name)))
	}
	if len(findings) == 0 {
		findings = append(findings, diagnosis.Finding{
			Check: Check, Severity: diagnosis.OK, Message: "it has no event types from a profile other than " + active.Name,
		})
	}
	return findings, nil
}

// addedByFirstStart counts the types that a start under p adds. It is 0 if p has added any before.
func addedByFirstStart(p *profile.Profile, stored []models.EventType) int {
	added := len(p.Catalog)
	for _, t := range stored {
		if origin(&t, p) == p.Name {
			return 0
		}
		if entryOf(p, t.Name) != nil {
			added--
		}
	}
	return added
}

// countForeign counts, by the profile that added them, the live types that belong to none of own.
func countForeign(types []models.EventType, own, builtins []*profile.Profile) map[string]int {
	candidates := slices.Concat(own, builtins)
	counts := map[string]int{}
	for _, t := range types {
		from := origin(&t, candidates...)
		wanted := slices.ContainsFunc(own, func(p *profile.Profile) bool { return p.Name == from || entryOf(p, t.Name) != nil })
		if from != "" && !wanted && !t.Retired {
			counts[from]++
		}
	}
	return counts
}

func firstStartWarning(active string, added int) diagnosis.Finding {
	return diagnosis.Finding{
		Check: Check, Severity: diagnosis.Warning,
		Message: fmt.Sprintf("this database has been used, but never under the profile %s: a start under it adds "+
			"event types to the catalog (%d), and gives new endpoints its format", active, added),
		Fix: fmt.Sprintf("if that is a mistake, start with the right --profile, and run `postrider profile prune %s`", active),
	}
}

func foreignWarning(other, active string, count int, formatInUse bool) diagnosis.Finding {
	message := fmt.Sprintf("the server's profile is %s, but the catalog has event types from the profile %s (%d)", active, other, count)
	if formatInUse {
		message += ", and endpoints have its format"
	}
	return diagnosis.Finding{
		Check: Check, Severity: diagnosis.Warning, Message: message,
		Fix: fmt.Sprintf("check --profile; if it is right, remove them with `postrider profile prune %s`, "+
			"or keep them by giving that profile with --format", other),
	}
}
