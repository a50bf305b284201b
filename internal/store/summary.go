package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// rolledStatuses are those that a summary counts, in the order in which it stores them.
// Pending deliveries are left out, so that publishing need not touch a roll-up.
var rolledStatuses = [...]models.Status{models.StatusSuccess, models.StatusFailed, models.StatusExhausted, models.StatusCancelled}

// summary sums up an endpoint over a span of time: the deliveries created in it, and the attempts made in it.
type summary struct {
	deliveries                   [len(rolledStatuses)]int64
	successes, failures, totalMS int64
	// durations counts the attempts by their rounded duration in milliseconds.
	durations map[int64]int64
}

func newSummary() *summary { return &summary{durations: map[int64]int64{}} }

// counters are in the order in which they are stored.
func (s *summary) counters() []*int64 {
	all := []*int64{&s.successes, &s.failures, &s.totalMS}
	for i := range s.deliveries {
		all = append(all, &s.deliveries[i])
	}
	return all
}

func (s *summary) empty() bool {
	return !slices.ContainsFunc(s.counters(), func(n *int64) bool { return *n != 0 })
}

// encode returns a stored format, in varints: the counters, and then pairs of a duration and its count.
func (s *summary) encode() []byte {
	var encoded []byte
	for _, n := range s.counters() {
		encoded = binary.AppendVarint(encoded, *n)
	}
	for ms, n := range s.durations {
		encoded = binary.AppendVarint(encoded, ms)
		encoded = binary.AppendVarint(encoded, n)
	}
	return encoded
}

// addEncoded adds what encode returned.
func (s *summary) addEncoded(encoded []byte) error {
	var numbers []int64
	for len(encoded) > 0 {
		n, size := binary.Varint(encoded)
		if size <= 0 {
			return errDamagedRollup
		}
		numbers = append(numbers, n)
		encoded = encoded[size:]
	}
	counters := s.counters()
	if len(numbers) < len(counters) || (len(numbers)-len(counters))%2 != 0 {
		return errDamagedRollup
	}
	for i, counter := range counters {
		*counter += numbers[i]
	}
	for pair := range slices.Chunk(numbers[len(counters):], 2) {
		s.durations[pair[0]] += pair[1]
	}
	return nil
}

var errDamagedRollup = errors.New("a roll-up is damaged")

// addRecords adds the endpoint's records in [since, until). It reads only indexes.
func (s *summary) addRecords(reader *gorm.DB, endpoint uuid.UUID, since, until time.Time) error {
	created := Between(reader.Where("endpoint_id = ? AND status IN ?", endpoint, rolledStatuses[:]), "id", &since, &until)
	counts, err := countByStatus(created)
	if err != nil {
		return err
	}
	for i, status := range rolledStatuses {
		s.deliveries[i] += int64(counts[status])
	}

	var groups []struct{ DurationMS, Successes, N int64 }
	err = reader.Model(&models.Attempt{}).Where("endpoint_id = ? AND attempted_at >= ? AND attempted_at < ?", endpoint, since, until).
		Select("duration_ms, COUNT(*) FILTER (WHERE success) AS successes, COUNT(*) AS n").Group("duration_ms").Scan(&groups).Error
	if err != nil {
		return fmt.Errorf("counting attempts: %w", err)
	}
	for _, group := range groups {
		s.successes += group.Successes
		s.failures += group.N - group.Successes
		s.totalMS += group.N * group.DurationMS
		s.durations[roundDuration(group.DurationMS)] += group.N
	}
	return nil
}

// roundDuration keeps three significant digits, which bounds the size of a summary.
func roundDuration(ms int64) int64 {
	unit := int64(1)
	for ms/unit >= 1000 {
		unit *= 10
	}
	return ms / unit * unit
}

// countByStatus counts the deliveries that a query finds. Every status is in the result.
func countByStatus(query *gorm.DB) (map[models.Status]int, error) {
	var groups []struct {
		Status models.Status
		N      int
	}
	if err := query.Model(&models.Delivery{}).Select("status, COUNT(*) AS n").Group("status").Scan(&groups).Error; err != nil {
		return nil, fmt.Errorf("counting deliveries: %w", err)
	}
	counts := map[models.Status]int{}
	for _, status := range models.Statuses() {
		counts[status] = 0
	}
	for _, group := range groups {
		counts[group.Status] = group.N
	}
	return counts, nil
}
