package cli

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/client"
)

// idMaker derives an event's id from its content and the number of equal events before it in the file.
// The id stays the same when other lines are fixed, added, removed or moved, so the server detects a repeat.
// The derivation must never change, or a file that is run again after an upgrade would be sent twice.
type idMaker struct {
	key  string
	seen *digestCounter
}

func (m idMaker) id(e client.Event) (uuid.UUID, error) {
	instant := func(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
	hash := sha256.New()
	org := cmp.Or(canonical(e.OrgRef), client.RefTo(uuid.Nil))
	parts := []string{m.key, string(org), e.Type, e.Source, e.EntityType, e.EntityID, e.OrderingKey, instant(e.Timestamp), instant(e.DeliverAt)}
	// Channels are a set, and add nothing to an event that has none.
	parts = append(parts, slices.Compact(slices.Sorted(slices.Values(e.Channels)))...)
	for _, part := range parts {
		fmt.Fprintf(hash, "%d:%s", len(part), part)
	}
	hash.Write(compact(e.Data))
	content := hash.Sum(nil)
	earlier, err := m.seen.add(digest(content))
	if err != nil {
		return uuid.Nil, fmt.Errorf("count equal events in a temporary file: %w", err)
	}
	// Version 5 is the one for ids made from a name, which receivers' UUID checks accept.
	return uuid.NewSHA1(uuid.Nil, binary.BigEndian.AppendUint64(content, earlier)), nil
}

const (
	digestBytes = 16
	slotBytes   = digestBytes + 8
	firstSlots  = 1 << 14
	growth      = 4
)

type digest [digestBytes]byte

// digestCounter counts digests in a temporary file, so that memory stays flat. It is a sequence of hash
// tables with open addressing: when the last is half full a larger one follows, and nothing moves.
type digestCounter struct {
	file   *os.File
	tables []table
	// capacity is how many more digests the last table takes.
	capacity int64
}

type table struct{ start, slots int64 }

func (t table) end() int64 { return t.start + t.slots*slotBytes }

func newDigestCounter() (*digestCounter, error) {
	file, err := os.CreateTemp("", "postrider-publish-")
	if err != nil {
		return nil, fmt.Errorf("create a temporary file to count equal events: %w", err)
	}
	_ = os.Remove(file.Name()) // where the system allows it, unlink now so that a killed process leaves no file
	return &digestCounter{file: file}, nil
}

func (t *digestCounter) close() {
	t.file.Close()
	os.Remove(t.file.Name())
}

// add counts d, and returns how often it was counted before.
func (t *digestCounter) add(d digest) (earlier uint64, err error) {
	if t.capacity == 0 {
		if err := t.grow(); err != nil {
			return 0, err
		}
	}
	var offset int64
	for _, table := range t.tables {
		offset, earlier, err = t.find(table, d)
		if err != nil {
			return 0, err
		}
		if earlier > 0 {
			break
		}
	}
	if earlier == 0 {
		t.capacity--
	}
	_, err = t.file.WriteAt(binary.BigEndian.AppendUint64(d[:], earlier+1), offset)
	return earlier, err
}

// find returns d's slot in a table and its count, or else the free slot where it would go.
func (t *digestCounter) find(in table, d digest) (offset int64, count uint64, err error) {
	var slot [slotBytes]byte
	for i := int64(binary.BigEndian.Uint64(d[:]) >> 2); ; i++ {
		offset = in.start + i%in.slots*slotBytes
		if _, err := t.file.ReadAt(slot[:], offset); err != nil {
			return 0, 0, err
		}
		count = binary.BigEndian.Uint64(slot[digestBytes:])
		if count == 0 || bytes.Equal(slot[:digestBytes], d[:]) {
			return offset, count, nil
		}
	}
}

func (t *digestCounter) grow() error {
	next := table{0, firstSlots}
	if n := len(t.tables); n > 0 {
		next = table{t.tables[n-1].end(), t.tables[n-1].slots * growth}
	}
	t.tables = append(t.tables, next)
	t.capacity = next.slots / 2
	return t.file.Truncate(next.end())
}
