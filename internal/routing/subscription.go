// Package routing owns the rules for who may get an event: the names of event types, subscriptions and audiences.
package routing

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/postrider-dev/postrider/models"
)

// The limits of names and subscriptions.
const (
	MaxTypeNameBytes = 200
	MaxPatterns      = 1000
)

const (
	everything = "*"
	anySuffix  = ".*"
)

// Subscribed reports whether one of patterns matches eventType. A pattern is "*", a prefix
// such as "kyc.*", or a name. A notice is matched only by its exact name.
func Subscribed(patterns []string, eventType string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, eventType) })
}

func matches(pattern, eventType string) bool {
	if pattern != everything && !strings.HasSuffix(pattern, anySuffix) {
		return pattern == eventType
	}
	return strings.HasPrefix(eventType, pattern[:len(pattern)-1]) && !models.IsNotice(eventType)
}

// CheckTypeName returns an error, safe to show to users, if name is not a valid event type. A name
// that passes needs no escaping in a header or in a segment of a URL's path.
func CheckTypeName(name string) error {
	switch {
	case name == "":
		return errors.New("an event type's name cannot be empty")
	case len(name) > MaxTypeNameBytes:
		return fmt.Errorf("an event type's name may be at most %d bytes", MaxTypeNameBytes)
	}
	for _, r := range name {
		if !nameCharacter(r) {
			return fmt.Errorf("an event type's name cannot contain %q; use ASCII letters, digits, dots, colons, hyphens and underscores", r)
		}
	}
	if name[0] == '.' || name[len(name)-1] == '.' || strings.Contains(name, "..") {
		return errors.New("an event type's name cannot start or end with a dot, or have two in a row")
	}
	return nil
}

func nameCharacter(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || strings.ContainsRune("._-:", r)
}

// CheckPatterns returns patterns trimmed and without repeats, in their order and never nil.
// Each pattern except "*" must match a name in catalog. The error is safe to show to the subscriber.
func CheckPatterns(patterns, catalog []string) ([]string, error) {
	if len(patterns) > MaxPatterns {
		return nil, fmt.Errorf("at most %d event types can be listed; use a prefix such as \"kyc.*\"", MaxPatterns)
	}
	clean := make([]string, 0, len(patterns))
	for _, pattern := range patterns {
		pattern = strings.TrimSpace(pattern)
		if slices.Contains(clean, pattern) {
			continue
		}
		if err := checkPattern(pattern, catalog); err != nil {
			return nil, err
		}
		clean = append(clean, pattern)
	}
	return clean, nil
}

func checkPattern(pattern string, catalog []string) error {
	if pattern == everything {
		return nil
	}
	name, isPrefix := strings.CutSuffix(pattern, anySuffix)
	if strings.Contains(name, everything) {
		return errors.New(`a star can only stand alone, or end a prefix as in "kyc.*"`)
	}
	if err := CheckTypeName(name); err != nil {
		return err
	}
	if slices.ContainsFunc(catalog, func(known string) bool { return matches(pattern, known) }) {
		return nil
	}
	prefixes := prefixPatterns(catalog)
	problem := fmt.Sprintf("%q is not an event type of the catalog", pattern)
	nearest := pattern + anySuffix
	if isPrefix {
		problem = fmt.Sprintf("%q matches no event type of the catalog", pattern)
		nearest = Nearest(pattern, prefixes)
	} else if !slices.Contains(prefixes, nearest) {
		nearest = Nearest(pattern, catalog)
	}
	if nearest == "" {
		return errors.New(problem)
	}
	return fmt.Errorf("%s; did you mean %q?", problem, nearest)
}

// prefixPatterns lists every prefix pattern that matches a name in catalog.
func prefixPatterns(catalog []string) []string {
	var patterns []string
	for _, name := range catalog {
		for i, r := range name {
			if r == '.' && !models.IsNotice(name) {
				patterns = append(patterns, name[:i]+anySuffix)
			}
		}
	}
	slices.Sort(patterns)
	return slices.Compact(patterns)
}

// Nearest returns the entry of among that name is most likely a misspelling of, or "".
func Nearest(name string, among []string) string {
	if name == "" || len(name) > MaxTypeNameBytes {
		return ""
	}
	name = strings.ToLower(name)
	nearest := ""
	// Allow two edits, which fix two swapped letters, or a third of the letters of a longer name.
	tooFar := min(max(2, len(name)/3)+1, len(name))
	for _, candidate := range among {
		if distance := levenshtein.ComputeDistance(name, strings.ToLower(candidate)); distance < tooFar {
			nearest = candidate
			tooFar = distance
		}
	}
	return nearest
}
