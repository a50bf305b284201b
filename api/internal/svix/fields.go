package svix

import (
	"slices"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

// orZero replaces a field that was not sent with its zero value, as a PUT does.
func orZero[T any](sent *T) *T { return new(rest.OrZero(sent)) }

func sortedSet(list []string) []string { return slices.Compact(slices.Sorted(slices.Values(list))) }

// refuse rejects fields that Postrider cannot honour, unless they are null or empty. reason follows a field's name.
func refuse(f *rest.Fields, reason string, names ...string) {
	for _, name := range names {
		if raw := f.Take(name); raw != nil && !slices.Contains([]string{"[]", "{}", `""`}, string(raw)) {
			f.Fail(service.Invalid(name, "%s", reason))
		}
	}
}

// readList reads a list that null turns off. An empty one is refused, since it could mean either all or none.
func readList(f *rest.Fields, name string) *[]string {
	list := rest.Clearable[[]string](f, name, "a list of strings")
	if list != nil && len(*list) == 0 && !f.IsNull(name) {
		f.Fail(service.Invalid(name, "is empty; send null, or leave it out"))
	}
	return list
}

// requiredText reads a string that must be sent.
func requiredText(f *rest.Fields, name string) *string {
	text := f.Text(name)
	if text == nil {
		f.Fail(service.Invalid(name, "is required"))
	}
	return orZero(text)
}

// switchOr reads a parameter that is true or false.
func switchOr(q *rest.Query, name string, fallback bool) bool {
	if value := q.Switch(name); value != nil {
		return *value
	}
	return fallback
}
