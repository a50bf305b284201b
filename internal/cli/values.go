package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/textenc"
)

// parsedFlag is a flag that hands its text to a function.
type parsedFlag struct {
	kind string
	set  func(string) error
}

func (f parsedFlag) Set(text string) error { return f.set(text) }
func (f parsedFlag) Type() string          { return f.kind }
func (parsedFlag) String() string          { return "" }

// into is a flag that is parsed into target.
func into[T any](target *T, kind string, parse func(string) (T, error)) parsedFlag {
	return parsedFlag{kind, func(text string) (err error) {
		*target, err = parse(text)
		return err
	}}
}

// optional is a flag that leaves target nil unless it is given.
func optional[T any](target **T, kind string, parse func(string) (T, error)) parsedFlag {
	return into(target, kind, func(text string) (*T, error) {
		value, err := parse(text)
		return &value, err
	})
}

func addOptionalSwitch(cmd *cobra.Command, target **bool, name, usage string) {
	cmd.Flags().VarPF(optional(target, "bool", strconv.ParseBool), name, "", usage).NoOptDefVal = "true"
}

// listOf is a flag that may be repeated or have commas. Given empty, it makes a list that is empty and not nil.
func listOf[T any](target *[]T, kind string, parse func(string) (T, error)) parsedFlag {
	return parsedFlag{kind, func(text string) error {
		*target = append([]T{}, *target...)
		for word := range strings.SplitSeq(text, ",") {
			word = strings.TrimSpace(word)
			if word == "" {
				continue
			}
			value, err := parse(word)
			if err != nil {
				return err
			}
			*target = append(*target, value)
		}
		return nil
	}}
}

func asText(text string) (string, error) { return text, nil }

// parseSearch refuses empty text, which usually comes from an unset variable and must not match everything.
func parseSearch(text string) (string, error) {
	if strings.TrimSpace(text) == "" {
		return "", errors.New("is empty")
	}
	return text, nil
}

func oneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if choice := T(strings.ToLower(text)); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", fmt.Errorf("must be one of %s", strings.Join(texts(choices), ", "))
	}
}

func parseID(text string) (uuid.UUID, error) {
	id, err := uuid.Parse(strings.TrimSpace(text))
	if err != nil || id == uuid.Nil {
		return uuid.Nil, errors.New("must be a UUID, such as 0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35")
	}
	return id, nil
}

// instantForm is RFC 3339 with the variations that databases and shells print. The zone is required, so that it is never guessed.
var instantForm = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:[\d.,]+)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?(?: UTC)?)$`)

func parseInstant(text string) (time.Time, error) {
	if part := instantForm.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text))); part != nil {
		seconds := part[3] + when(part[3] == "", ":00")
		zone := "Z"
		if part[4] != "" {
			zone = part[4] + ":" + part[5] + when(part[5] == "", "00")
		}
		if t, err := time.Parse(time.RFC3339, part[1]+"T"+part[2]+seconds+zone); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, errors.New("must be a time with its offset, such as 2026-01-05T08:00:00Z")
}

// parseDuration also takes whole days.
func parseDuration(text string) (time.Duration, error) {
	if digits, ok := strings.CutSuffix(text, "d"); ok {
		if days, err := strconv.ParseUint(digits, 10, 16); err == nil {
			return time.Duration(days) * 24 * time.Hour, nil
		}
	}
	if d, err := time.ParseDuration(text); err == nil && d >= 0 {
		return d, nil
	}
	return 0, errors.New("must be a duration, such as 90s, 2h or 7d")
}

func parsePast(text string) (time.Time, error) { return parseMoment(text, -1) }

func parseFuture(text string) (time.Time, error) { return parseMoment(text, 1) }

// parseMoment reads an instant, a date in UTC, or a distance from now in a direction.
func parseMoment(text string, direction int) (time.Time, error) {
	if d, err := parseDuration(text); err == nil {
		return time.Now().Add(d * time.Duration(direction)), nil
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return day, nil
	}
	t, err := parseInstant(text)
	if err != nil {
		err = fmt.Errorf("%w, or a date, or a duration such as 2h or 7d", err)
	}
	return t, err
}

// readText returns a file, or standard input for -, as UTF-8.
func readText(path string) (string, error) {
	file, err := openInput(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(textenc.NewReader(file), maxEntryBytes+1))
	if len(text) > maxEntryBytes {
		return "", fmt.Errorf("%s is too large", path)
	}
	return string(text), err
}

func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

// textOrFile takes text as it is, and @path from that file.
func textOrFile(text string) (string, error) {
	if path, ok := strings.CutPrefix(text, "@"); ok {
		return readText(path)
	}
	return text, nil
}
