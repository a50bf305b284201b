package outbound

import "time"

// instant is a time as this dialect writes it: in UTC, always with three decimals.
type instant time.Time

// MarshalText implements [encoding.TextMarshaler].
func (t instant) MarshalText() ([]byte, error) {
	return time.Time(t).UTC().AppendFormat(nil, "2006-01-02T15:04:05.000Z"), nil
}
