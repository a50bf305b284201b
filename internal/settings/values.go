package settings

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

type value struct {
	kind, text string
	set        func(string) error
}

func (v *value) Type() string   { return v.kind }
func (v *value) String() string { return v.text }

func (v *value) Set(text string) error {
	v.text = text
	return v.set(strings.TrimSpace(text))
}

// One returns a flag's value that parse reads into target. initial is the default, which must parse, or empty.
func One[T any](target *T, kind, initial string, parse func(string) (T, error)) pflag.Value {
	v := &value{kind: kind, set: func(text string) (err error) {
		*target, err = parse(text)
		return err
	}}
	if initial != "" {
		if err := v.Set(initial); err != nil {
			panic(err)
		}
	}
	return v
}

// Many returns the value of a flag that may be repeated, or hold several values with commas between.
func Many[T any](target *[]T, kind string, parse func(string) (T, error)) pflag.Value {
	return &value{kind: kind, set: func(text string) error {
		for _, item := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' }) {
			parsed, err := parse(strings.TrimSpace(item))
			if err != nil {
				return err
			}
			*target = append(*target, parsed)
		}
		return nil
	}}
}

// Duration parses a duration that is not negative, such as 30s, 12h or 90d.
func Duration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if days, ok := strings.CutSuffix(text, "d"); ok {
		var n uint64
		n, err = strconv.ParseUint(days, 10, 16)
		duration = time.Duration(n) * 24 * time.Hour
	}
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%q is not a duration such as 30s, 15m, 12h or 90d", text)
	}
	return duration, nil
}

// Between returns a parser of durations within bounds.
func Between(least, most time.Duration) func(string) (time.Duration, error) {
	return func(text string) (time.Duration, error) {
		duration, err := Duration(text)
		if err == nil && (duration < least || duration > most) {
			err = fmt.Errorf("%s is not between %s and %s", text, least, most)
		}
		return duration, err
	}
}

// AtLeast returns a parser of whole numbers.
func AtLeast(least int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least {
			return 0, fmt.Errorf("must be a whole number, %d or more", least)
		}
		return n, nil
	}
}

// Address reads an IP address.
func Address(text string) (netip.Addr, error) {
	address, err := netip.ParseAddr(text)
	if err != nil {
		return address, fmt.Errorf("%q is not an IP address", text)
	}
	return address, nil
}

// Network reads a network in CIDR notation, or one address.
func Network(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), nil
	}
	network, err := netip.ParsePrefix(text)
	if err != nil {
		return network, fmt.Errorf("%q is not a network such as 10.0.0.0/8", text)
	}
	return network.Masked(), nil
}

// URL returns a parser of absolute URLs with one of some schemes.
func URL(schemes ...string) func(string) (*url.URL, error) {
	return func(text string) (*url.URL, error) {
		parsed, err := url.Parse(text)
		if err != nil || parsed.Host == "" || !slices.Contains(schemes, parsed.Scheme) {
			return nil, errors.New("must be a URL that starts with " + strings.Join(schemes, ":// or ") + "://")
		}
		return parsed, nil
	}
}

// Choice returns a parser of one of some words.
func Choice[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if choice := T(strings.ToLower(text)); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", fmt.Errorf("must be one of %v", choices)
	}
}
