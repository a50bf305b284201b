package routing

import (
	"errors"
	"fmt"
	"strings"
)

// MaxTypeNameBytes is the most bytes of an event type's name.
const MaxTypeNameBytes = 200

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
			return fmt.Errorf("an event type's name cannot contain %q, because names go unescaped into HTTP headers and URL paths; "+
				"use ASCII letters, digits, dots, colons, hyphens and underscores", r)
		}
	}
	if name[0] == '.' || name[len(name)-1] == '.' || strings.Contains(name, "..") {
		return errors.New("an event type's name cannot start or end with a dot, or have two in a row")
	}
	return nil
}

func nameCharacter(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || isSeparator(r)
}
