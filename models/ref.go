package models

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
)

// MaxOwnID is the most characters of an own id: the id that the platform itself has for a record.
const MaxOwnID = 255

// Ref names a record by its UUID or by its own id. The zero Ref names none.
type Ref struct {
	// ID is zero if the record is named by its own id.
	ID uuid.UUID
	// Own is the own id. Beside an ID, it is the platform's spelling of that UUID, if that is not the usual one.
	Own string
}

// RefTo returns the reference to a UUID.
func RefTo(id uuid.UUID) Ref { return Ref{ID: id} }

// ParseRef reads a UUID or an own id. Text that spells a UUID is always that UUID, so no text can name two records.
// The error completes a sentence that starts with the name of a field.
func ParseRef(text string) (Ref, error) {
	id, spelled := spelledUUID(text)
	switch trimmed := strings.TrimSpace(text); {
	case !spelled:
		if err := CheckOwnID(text); err != nil {
			return Ref{}, err
		}
		return Ref{Own: text}, nil
	case id == uuid.Nil:
		return Ref{}, errors.New("is the nil UUID, which names nothing")
	case trimmed == id.String():
		return RefTo(id), nil
	default:
		return Ref{ID: id, Own: trimmed}, nil
	}
}

// spelledUUID validates first, because uuid.Parse alone takes any two characters around a UUID for braces.
func spelledUUID(text string) (uuid.UUID, bool) {
	text = strings.TrimSpace(text)
	if uuid.Validate(text) != nil {
		return uuid.Nil, false
	}
	id, err := uuid.Parse(text)
	return id, err == nil
}

// missingValues are what programs print for a variable that is not set. As an id, one would merge different customers.
var missingValues = []string{"undefined", "null", "None", "nil", "<nil>", "NaN", "[object Object]"}

// CheckOwnID says why text cannot be an own id or a channel's name, in words that follow the name of a field.
func CheckOwnID(text string) error {
	switch length := utf8.RuneCountInString(text); {
	case text == "":
		return errors.New("is empty; it must be a UUID, or an id of your own such as cus_8841")
	case length > MaxOwnID:
		return fmt.Errorf("is %d characters long; the limit is %d", length, MaxOwnID)
	case !utf8.ValidString(text):
		return errors.New("is not UTF-8")
	case text != strings.TrimSpace(text):
		return errors.New("starts or ends with white space, which an HTTP header would lose")
	case text == "." || text == "..":
		return errors.New("cannot be one or two dots, which a URL's path would lose")
	case slices.Contains(missingValues, text):
		return fmt.Errorf("is %q, which is what a variable without a value prints", text)
	}
	for _, r := range text {
		if !unicode.IsPrint(r) {
			return fmt.Errorf("has the character %U, which is not printable", r)
		}
	}
	return nil
}

// IsUUID reports whether the record is named by its UUID.
func (r Ref) IsUUID() bool { return r.ID != uuid.Nil }

// IsZero reports whether r names nothing.
func (r Ref) IsZero() bool { return r == Ref{} }

// String returns the text that r was read from.
func (r Ref) String() string { return platformID(r.Own, r.ID) }

// Within returns r's UUID, or else derives one from the own id and from scope. An event's UUID is made this way from
// its own id and its organization, so that one index recognizes both. The derivation is a stored format.
func (r Ref) Within(scope uuid.UUID) uuid.UUID {
	if r.IsUUID() {
		return r.ID
	}
	const customVersion = 8
	return uuid.NewHash(sha256.New(), scope, []byte(r.Own), customVersion)
}

func platformID(own string, id uuid.UUID) string {
	if own != "" {
		return own
	}
	return id.String()
}
