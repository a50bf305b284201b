// Package routing owns the rules for who may get an event: the names of event types, subscriptions and audiences.
package routing

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/postrider-dev/postrider/models"
)

// MaxPatterns is the most patterns that an endpoint may subscribe to.
const MaxPatterns = 1000

const (
	everything = "*"
	// separators divide the words of a name. A prefix ends in one, so that "kyc.*" cannot match "kycx.done".
	separators = "._:-"
)

// Subscribed reports whether one of patterns matches eventType. A pattern is "*", a prefix
// such as "kyc.*" or "TRANSACTION_*", or a name. A notice is matched only by its exact name.
func Subscribed(patterns []string, eventType string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, eventType) })
}

// IsPrefix reports whether pattern is a prefix: some text, a separator and a star.
func IsPrefix(pattern string) bool {
	start, starred := strings.CutSuffix(pattern, everything)
	return starred && len(start) > 1 && isSeparator(rune(start[len(start)-1]))
}

func isSeparator(r rune) bool { return strings.ContainsRune(separators, r) }

func matches(pattern, eventType string) bool {
	if pattern != everything && !IsPrefix(pattern) {
		return pattern == eventType
	}
	return strings.HasPrefix(eventType, pattern[:len(pattern)-1]) && !models.IsNotice(eventType)
}

// CheckPatterns returns patterns trimmed and without repeats, in their order and never nil.
// Each pattern except "*" must match a name in catalog. The error is safe to show to the subscriber.
func CheckPatterns(patterns, catalog []string) ([]string, error) {
	clean, err := CleanPatterns(patterns, catalog)
	if err != nil {
		return nil, err
	}
	for _, pattern := range clean {
		if pattern != everything && !slices.ContainsFunc(catalog, func(known string) bool { return matches(pattern, known) }) {
			return nil, notInCatalog(pattern, catalog)
		}
	}
	return clean, nil
}

// CleanPatterns is CheckPatterns for patterns that may be ahead of the catalog, which only gives the errors their examples.
func CleanPatterns(patterns, catalog []string) ([]string, error) {
	if len(patterns) > MaxPatterns {
		return nil, fmt.Errorf("at most %d event types can be listed; use a prefix such as %q", MaxPatterns, exampleFor(catalog))
	}
	clean := make([]string, 0, len(patterns))
	for _, pattern := range patterns {
		pattern = strings.TrimSpace(pattern)
		if slices.Contains(clean, pattern) {
			continue
		}
		if err := checkSpelling(pattern, catalog); err != nil {
			return nil, err
		}
		clean = append(clean, pattern)
	}
	return clean, nil
}

func checkSpelling(pattern string, catalog []string) error {
	if pattern == everything {
		return nil
	}
	name := pattern
	if IsPrefix(pattern) {
		name = strings.TrimSuffix(strings.TrimSuffix(pattern, everything), ".")
	}
	if strings.Contains(name, everything) {
		return fmt.Errorf("a star can only stand alone, or end a prefix after a dot, colon, hyphen or underscore, as in %q", exampleFor(catalog))
	}
	return CheckTypeName(name)
}

// notInCatalog returns the error for a pattern that matches nothing, with the one that was probably meant.
func notInCatalog(pattern string, catalog []string) error {
	prefixes := prefixPatterns(catalog)
	problem := fmt.Sprintf("%q is not an event type of the catalog", pattern)
	unstarred := slices.IndexFunc(prefixes, func(prefix string) bool {
		return prefix[:len(prefix)-len(".*")] == pattern || prefix == pattern+everything
	})
	var nearest string
	switch {
	case IsPrefix(pattern):
		problem = fmt.Sprintf("%q matches no event type of the catalog", pattern)
		nearest = Nearest(pattern, prefixes)
	case unstarred >= 0:
		nearest = prefixes[unstarred]
	default:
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
		patterns = append(patterns, prefixesOf(name)...)
	}
	slices.Sort(patterns)
	return slices.Compact(patterns)
}

// prefixesOf lists the prefix patterns that match name, shortest first.
func prefixesOf(name string) []string {
	var patterns []string
	for i, r := range name {
		if i > 0 && isSeparator(r) && !models.IsNotice(name) {
			patterns = append(patterns, name[:i+1]+everything)
		}
	}
	return patterns
}

// ExamplePrefix returns a prefix to show as a hint: the one that matches the most of
// names, of those that end at a name's first dot or else its first separator. It may be "".
func ExamplePrefix(names []string) string {
	counts := map[string]int{}
	best := ""
	for _, name := range names {
		prefixes := prefixesOf(name)
		if len(prefixes) == 0 {
			continue
		}
		dotted := slices.IndexFunc(prefixes, func(prefix string) bool { return strings.HasSuffix(prefix, ".*") })
		prefix := prefixes[max(dotted, 0)]
		counts[prefix]++
		if counts[prefix] > counts[best] {
			best = prefix
		}
	}
	return best
}

func exampleFor(catalog []string) string { return cmp.Or(ExamplePrefix(catalog), "invoice.*") }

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
