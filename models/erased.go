package models

import "strings"

// ErasedReason is why a delivery is cancelled when its event's data is erased.
const ErasedReason = "the event's data was erased"

// FailedExpression returns "filter" or "transform" if an attempt's error is that expression's, and else "".
func FailedExpression(errorText string) string {
	for _, expression := range []string{"filter", "transform"} {
		if strings.HasPrefix(errorText, "the "+expression+" failed") {
			return expression
		}
	}
	return ""
}

// WithoutData returns an attempt's error without the parts that can quote an event's data: what a filter or
// a transform said, and where the receiver redirected to. Every other error is in Postrider's own words.
func WithoutData(errorText string) string {
	const erased = "; the details were erased with the event's data"
	if expression := FailedExpression(errorText); expression != "" {
		return "the " + expression + " failed" + erased
	}
	if status, _, found := strings.Cut(errorText, ", a redirect to "); found {
		return status + ", a redirect" + erased
	}
	return errorText
}
