package schema

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxMagnitude bounds a number's digits and its exponent. The validator
// compares exact fractions, so it would write 1e999999 out in full.
const maxMagnitude = 1000

// checkNumbers returns a violation for a number that is too large to be compared, or nil.
func checkNumbers(root string, document any) *Violation {
	steps, found := findOversized(document)
	if !found {
		return nil
	}
	slices.Reverse(steps)
	return &Violation{
		Path:   pathOf(root, document, steps),
		Reason: fmt.Sprintf("cannot be checked: a number may have %d digits and an exponent within ±%d", maxMagnitude, maxMagnitude),
	}
}

// findOversized returns the steps to the first such number, innermost first.
func findOversized(value any) (steps []string, found bool) {
	switch value := value.(type) {
	case json.Number:
		return nil, oversized(string(value))
	case []any:
		for i, item := range value {
			if inner, ok := findOversized(item); ok {
				return append(inner, strconv.Itoa(i)), true
			}
		}
	case map[string]any:
		for key, member := range value {
			if inner, ok := findOversized(member); ok && (!found || key < steps[len(steps)-1]) {
				steps = slices.Concat(inner, []string{key})
				found = true
			}
		}
	}
	return steps, found
}

func oversized(number string) bool {
	at := strings.IndexAny(number, "eE")
	if at < 0 {
		return len(number) > maxMagnitude
	}
	exponent, err := strconv.Atoi(number[at+1:])
	return err != nil || at > maxMagnitude || exponent > maxMagnitude || exponent < -maxMagnitude
}
