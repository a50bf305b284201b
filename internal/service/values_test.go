package service

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
)

func TestATimeMayBeSpelledAsPeopleAndDatabasesDo(t *testing.T) {
	want := time.Date(2026, 1, 5, 8, 0, 0, 0, time.UTC)
	for _, text := range []string{
		"2026-01-05T08:00:00Z", "2026-01-05t08:00:00z", " 2026-01-05 08:00:00.000Z ", "2026-01-05T08:00Z", "2026-01-05 08:00:00 UTC",
		"2026-01-05T09:00:00+01:00", "2026-01-05T09:00:00 01:00", "2026-01-05T09:00:00+0100", "2026-01-05 09:00:00+01",
		"2026-01-05 02:30:00 -0530", "2026-01-05 08:00:00 +0000 UTC", "2026-01-05T08:00:00,0000001Z",
	} {
		got, err := ParseTime("timestamp", text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
}

func TestATimeThatWouldBeAGuessIsRefused(t *testing.T) {
	for _, text := range []string{"", "05/01/2026", "2026-01-05", "2026-01-05T08:00:00", "2026-02-30T08:00:00Z", "1767600000", "9999-12-31T23:59:59-05:00"} {
		_, err := ParseTime("timestamp", text)
		require.ErrorContains(t, err, "timestamp: must be a time with its offset", text)
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("2026-01-05T09:00:00.5+01:00")
	f.Add("0001-01-01 00:00 -23")
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := ParseTime("t", text); err == nil {
			again, err := ParseTime("t", got.Format(time.RFC3339Nano))
			require.NoError(t, err)
			require.Equal(t, got, again)
		}
	})
}

func FuzzCursor(f *testing.F) {
	f.Add(CursorAt(uuid.Max))
	f.Add("AAAAAAAAAAAAAAAAAAAAA\nA")
	f.Fuzz(func(t *testing.T, cursor string) {
		if key, err := decodeCursor(cursor); err == nil {
			require.Equal(t, cursor, CursorAt(key))
		} else {
			require.ErrorContains(t, err, "cursor: ")
		}
	})
}
