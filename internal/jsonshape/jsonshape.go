// Package jsonshape measures JSON text without decoding it.
package jsonshape

// Shape is the deepest nesting in JSON text, and the number of fields in its outermost object.
type Shape struct{ Depth, Fields int }

// Of measures JSON text, which may be incomplete.
func Of(text []byte) Shape {
	var found Shape
	var depth int
	var quoted bool
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case b == '\\':
			i++
		case b == '"':
			quoted = !quoted
		case quoted:
		case b == '{' || b == '[':
			depth++
			found.Depth = max(found.Depth, depth)
		case b == '}' || b == ']':
			depth--
		case b == ':' && depth == 1:
			found.Fields++
		}
	}
	return found
}
