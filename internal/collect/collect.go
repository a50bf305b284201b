// Package collect owns the two slice helpers that the standard library lacks.
package collect

// Map returns what convert makes of each item.
func Map[T, F any](items []T, convert func(T) F) []F {
	converted := make([]F, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

// By indexes items by a key. Of two with the same key, the later stays.
func By[T any, K comparable](items []T, key func(T) K) map[K]T {
	index := make(map[K]T, len(items))
	for _, item := range items {
		index[key(item)] = item
	}
	return index
}
