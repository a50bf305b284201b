package cli

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
)

const (
	first  = `{"event_type":"a.b","data":{"n":1.10,"s":"é🙂 \"}"}}`
	second = `{"event_type":"a.c","entity_id":7,"timestamp":"2026-01-05 09:00+01","data":{}}`
)

func testTally(t *testing.T) *digestCounter {
	t.Helper()
	seen, err := newDigestCounter()
	require.NoError(t, err)
	t.Cleanup(seen.close)
	return seen
}

// readFile returns a file's events with their ids, up to its first error.
func readFile(t *testing.T, key, text string) ([]client.Event, error) {
	t.Helper()
	var events []client.Event
	ids := idMaker{key, testTally(t)}
	for entries := readEntries(t.Context(), strings.NewReader(text)); ; {
		e := <-entries
		if errors.Is(e.err, io.EOF) {
			return events, nil
		}
		if e.err != nil {
			return events, e.err
		}
		e.event.ID, e.err = ids.id(e.event)
		require.NoError(t, e.err)
		events = append(events, e.event)
	}
}

func inUTF16(text string) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
		raw = binary.LittleEndian.AppendUint16(raw, unit)
	}
	return string(raw)
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	want, err := readFile(t, "", first+"\n"+second+"\n")
	require.NoError(t, err)
	require.Len(t, want, 2)
	require.Equal(t, `{"n":1.10,"s":"é🙂 \"}"}`, string(want[0].Data))
	require.Equal(t, "7", want[1].EntityID)
	require.Equal(t, "2026-01-05T08:00:00Z", timeText(want[1].Timestamp))

	spread := "{\r\n  \"event_type\": \"a.b\",\r\n  \"data\": {\r\n    \"n\": 1.10,\r\n    \"s\": \"é🙂 \\\"}\"\r\n  }\r\n}"
	for name, text := range map[string]string{
		"a mark, CRLF and blank lines": "\uFEFF\r\n" + first + "\r\n \t\r\n" + second,
		"CR":                           first + "\r" + second + "\r",
		"UTF-16":                       inUTF16(first + "\r\n" + second + "\r\n"),
		"two marked files joined":      "\uFEFF" + first + "\n\uFEFF" + second + "\n\x1A",
		"an array on one line":         "[" + first + "," + second + "]",
		"an indented array":            inUTF16("[\r\n" + spread + ",\r\n" + second + "\r\n]\r\n"),
		"indented objects":             spread + "\n" + second,
	} {
		got, err := readFile(t, "", text)
		require.NoError(t, err, name)
		require.Equal(t, want, got, name)
	}
}

func TestABadLineIsNamed(t *testing.T) {
	t.Parallel()
	lead := first + "\r\n\r\n"
	for text, want := range map[string]string{
		lead + `{"event_type":"a","data":{}` + "\n" + second:           "line 3: not valid JSON",
		lead + `{"event_type":"a` + "\n" + second:                      "line 3: not valid JSON",
		lead + `{"event_type":"caf` + "\xE9" + `","data":{}}`:          "line 3: the text is not valid UTF-8",
		lead + `{"type":"a","data":{}}`:                                `line 3: "type" is not a field`,
		lead + `{"event_type":"a","data":"{}"}`:                        "line 3: data: must be a JSON object",
		lead + `{"event_type":"a"}`:                                    "line 3: an event needs both",
		lead + `{"event_type":1,"data":{}}`:                            "line 3: event_type: must be a string",
		lead + `{"event_type":"a","data":{},"timestamp":"2026-01-05"}`: "line 3: timestamp: must be a time with its offset",
		lead + `{"data":"` + strings.Repeat("x", maxEntryBytes) + `"}`: "line 3: the event is too large",
		lead + `{"event_type":"a","data":{},"org_id":""}`:              "line 3: org_id: is empty",
		lead + `{"event_type":"a","data":{},"org_id":"cus_1 "}`:        "line 3: org_id: ",
		lead + `{"event_type":"a","data":{},"org_id":8841.0}`:          "line 3: org_id: must be a string, or a number with nothing but digits",
		lead + `{"event_type":"a","data":{},"event_id":1.2E+11}`:       "line 3: event_id: must be a string, or a number with nothing but digits",
		lead + `{"event_type":"a","data":{},"channels":"eu,us"}`:       "line 3: channels: must be a list",
		lead + "null": "line 3: found 'n'",
		"[" + first + ",\n{\n\"event_type\":\"a\"\n\"data\":{}}]": "line 4 (event 2): not valid JSON",
		"[" + first + "\n" + second + "]":                         "line 2 (event 1): a comma or ]",
		"[" + first + ",\n":                                       "the array has no closing ]",
		"[" + first + "]\n" + second:                              "line 2: there is more after",
	} {
		before, err := readFile(t, "", text)
		require.ErrorContains(t, err, want)
		require.Len(t, before, 1, want)
	}
}

func TestAnEventKeepsItsIDWhenOtherLinesChange(t *testing.T) {
	t.Parallel()
	ids := func(key string, lines ...string) (all []uuid.UUID) {
		events, err := readFile(t, key, strings.Join(lines, "\n"))
		require.NoError(t, err)
		for _, e := range events {
			all = append(all, e.ID)
		}
		return all
	}
	before := ids("", first, second, first)
	require.NotEqual(t, before[0], before[2], "equal lines are two events")
	require.Equal(t, []uuid.UUID{before[0], before[2]}, ids("", first, first))
	require.NotContains(t, before, ids("tuesday", first)[0])
	require.Equal(t, "96da933d-4c6f-5128-a5f4-5f9ae565bb79", before[2].String(), "the recipe is fixed for ever")
}

func TestADerivedIDDependsOnTheOrganizationAndTheChannels(t *testing.T) {
	t.Parallel()
	id := func(members string) string {
		events, err := readFile(t, "", `{"event_type":"a.b","data":{}`+members+`}`)
		require.NoError(t, err)
		return events[0].ID.String()
	}
	require.Equal(t, "3ada0a5a-2c9b-5fb2-ba97-7f25824cfd5f", id(`,"org_id":" 0198C5A2-7B1E-7C3D-9A4F-2E6B8D0C1F35"`), "the recipe is fixed for ever")
	require.Equal(t, id(`,"org_id":8841`), id(`,"org_id":"8841"`))
	require.NotEqual(t, id(`,"org_id":"cus_a"`), id(`,"org_id":"cus_A"`))
	require.Equal(t, id(``), id(`,"channels":[]`))
	require.Equal(t, id(`,"channels":["eu","us"]`), id(`,"channels":["us","eu"]`))
	require.NotEqual(t, id(`,"channels":["eu"]`), id(`,"channels":["us"]`))
}

func TestTheDigestCounterKeepsItsCountsAsItGrows(t *testing.T) {
	t.Parallel()
	seen := testTally(t)
	for round := range uint64(3) {
		for i := range uint64(firstSlots) {
			sum := sha256.Sum256(binary.BigEndian.AppendUint64(nil, i))
			earlier, err := seen.add(digest(sum[:]))
			require.NoError(t, err)
			require.Equal(t, round, earlier)
		}
	}
	require.Len(t, seen.tables, 2)
}
