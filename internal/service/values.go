package service

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/textcheck"
	"github.com/postrider-dev/postrider/models"
)

// The most bytes of a name, key or id in free text, and of a description.
const (
	maxName        = textcheck.MaxName
	maxDescription = 2000
)

// checkLine accepts one line of text.
func checkLine(field, text string, limit int) error {
	return fieldError(field, textcheck.Line(text, limit))
}

// checkText accepts text that may have several lines.
func checkText(field, text string, limit int) error {
	return fieldError(field, textcheck.Lines(text, limit))
}

// ParseID reads a UUID in either case.
func ParseID(field, text string) (uuid.UUID, error) {
	ref, _ := models.ParseRef(text)
	if !ref.IsUUID() {
		return uuid.Nil, Invalid(field, "must be a UUID, such as 0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35")
	}
	return ref.ID, nil
}

// timeForm is RFC 3339 as databases and shells also write it. A space may stand for
// the plus of the offset, which is what an unescaped one becomes in a query string.
var timeForm = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d(?:[.,]\d+)?)?(?: ?(?:Z|UTC)|(?: ?([+-])| )(\d\d)(?::?(\d\d))?(?: UTC)?)$`)

// ParseTime reads an instant. One without an offset is refused, since its zone would be a guess.
func ParseTime(field, text string) (time.Time, error) {
	if part := timeForm.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text))); part != nil {
		for i, fallback := range map[int]string{3: ":00", 4: "+", 5: "00", 6: "00"} {
			if part[i] == "" {
				part[i] = fallback
			}
		}
		t, err := time.Parse(time.RFC3339, part[1]+"T"+part[2]+part[3]+part[4]+part[5]+":"+part[6])
		t = t.UTC().Truncate(time.Microsecond)
		if err == nil && t.Year() >= 1 && t.Year() <= 9999 {
			return t, nil
		}
	}
	return time.Time{}, Invalid(field, "must be a time with its offset, such as 2026-01-05T08:00:00Z or 2026-01-05T09:00:00+01:00")
}

// ParseBound reads one end of a range: an instant, or a date, which starts at midnight UTC.
func ParseBound(field, text string) (time.Time, error) {
	if day, err := time.Parse(time.DateOnly, strings.TrimSpace(text)); err == nil {
		return day, nil
	}
	return ParseTime(field, text)
}

// ParseChoice reads one of a few words, in either case.
func ParseChoice[T ~string](field, text string, choices ...T) (T, error) {
	choice := T(strings.ToLower(strings.TrimSpace(text)))
	if slices.Contains(choices, choice) {
		return choice, nil
	}
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	return "", Invalid(field, "must be one of %s", strings.Join(names, ", "))
}

// ParseStatus reads a delivery's status.
func ParseStatus(field, text string) (models.Status, error) {
	return ParseChoice(field, text, models.Statuses()...)
}

// assign sets a field if a value was sent for it.
func assign[T any](field, sent *T) {
	if sent != nil {
		*field = *sent
	}
}
