package schema

import (
	"cmp"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

const maxTextBytes = 300

var plainKey = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// Violation is one place where data breaks its schema.
type Violation struct { //nolint:errname // Callers show it as a validation result.
	// Path is like data.items[2].amount.
	Path string
	// Reason follows Path to complete a sentence. It does not quote the value.
	Reason string
}

func (v *Violation) Error() string { return v.Path + " " + v.Reason }

// toViolation picks one of the validator's failures, and the same one every time.
func toViolation(root string, document any, invalid *jsonschema.ValidationError) *Violation {
	failure := firstFailure(invalid)
	steps := slices.Clip(failure.InstanceLocation)
	switch broken := failure.ErrorKind.(type) {
	case *kind.Required:
		steps = append(steps, broken.Missing[0])
	case *kind.AdditionalProperties:
		steps = append(steps, slices.Min(broken.Properties))
	}
	return &Violation{Path: pathOf(root, document, steps), Reason: sanitize(reason(failure.ErrorKind))}
}

func firstFailure(invalid *jsonschema.ValidationError) *jsonschema.ValidationError {
	failures := make([]*jsonschema.ValidationError, len(invalid.Causes))
	for i, cause := range invalid.Causes {
		failures[i] = firstFailure(cause)
	}
	if len(failures) == 0 {
		return invalid
	}
	switch invalid.ErrorKind.(type) {
	case *kind.Contains, *kind.MinContains, *kind.PropertyNames:
		return invalid
	case *kind.AnyOf, *kind.OneOf:
		// The alternative that got furthest is probably the one that was meant.
		failures = slices.DeleteFunc(failures, func(failure *jsonschema.ValidationError) bool {
			_, wrongType := failure.ErrorKind.(*kind.Type)
			return wrongType && len(failure.InstanceLocation) == len(invalid.InstanceLocation)
		})
		if len(failures) != 1 {
			return invalid
		}
	}
	return slices.MinFunc(failures, func(a, b *jsonschema.ValidationError) int {
		return cmp.Or(
			slices.CompareFunc(a.InstanceLocation, b.InstanceLocation, compareSteps),
			cmp.Compare(a.SchemaURL, b.SchemaURL),
			slices.Compare(a.ErrorKind.KeywordPath(), b.ErrorKind.KeywordPath()),
		)
	})
}

// compareSteps puts index 2 before index 10.
func compareSteps(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }

// reason has its own words wherever the validator's would quote the value or round a bound.
func reason(broken jsonschema.ErrorKind) string {
	switch broken := broken.(type) {
	case *kind.Required:
		return "is required"
	case *kind.AdditionalProperties, *kind.FalseSchema:
		return "is not allowed"
	case *kind.Type:
		return fmt.Sprintf("must be of type %s, not %s", strings.Join(broken.Want, " or "), broken.Got)
	case *kind.Pattern:
		return "must match the pattern " + broken.Want
	case *kind.Format:
		return "must have the format " + broken.Want
	case *kind.Minimum:
		return "must be at least " + decimal(broken.Want)
	case *kind.Maximum:
		return "must be at most " + decimal(broken.Want)
	case *kind.ExclusiveMinimum:
		return "must be more than " + decimal(broken.Want)
	case *kind.ExclusiveMaximum:
		return "must be less than " + decimal(broken.Want)
	case *kind.MultipleOf:
		return "must be a multiple of " + decimal(broken.Want)
	case *kind.AnyOf:
		return "must match one of the schema's alternatives"
	case *kind.OneOf:
		return "must match exactly one of the schema's alternatives"
	case *kind.Enum, *kind.Const:
		return strings.TrimPrefix(broken.LocalizedString(message.NewPrinter(language.English)), "value ")
	default:
		return "breaks the schema: " + broken.LocalizedString(message.NewPrinter(language.English))
	}
}

func decimal(number *big.Rat) string {
	places, _ := number.FloatPrec()
	return number.FloatString(places)
}

// pathOf needs the document to tell the index 2 from the key "2".
func pathOf(root string, value any, steps []string) string {
	var path strings.Builder
	path.WriteString(root)
	for _, step := range steps {
		if items, ok := value.([]any); ok {
			if i, err := strconv.Atoi(step); err == nil && i >= 0 && i < len(items) {
				value = items[i]
			}
			path.WriteString("[" + step + "]")
			continue
		}
		members, _ := value.(map[string]any)
		value = members[step]
		if plainKey.MatchString(step) {
			path.WriteString("." + step)
		} else {
			path.WriteString("[" + strconv.Quote(step) + "]")
		}
	}
	return sanitize(path.String())
}

// sanitize truncates text from a schema or a payload, and replaces its control characters with spaces.
func sanitize(text string) string {
	text = strings.NewReplacer(location, "", "schema:///", "").Replace(text)
	if len(text) > maxTextBytes {
		text = strings.ToValidUTF8(text[:maxTextBytes], "") + "…"
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
