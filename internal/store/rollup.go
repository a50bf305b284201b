package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// Stats come from roll-ups: a summary of each minute and each hour in which an endpoint has records. A transaction that
// changes records only marks their minute as stale, which is cheap. RollUp sums up such minutes again once they are over,
// and until then Stats reads their records. So stats are exact, however far behind RollUp is.

// rollUpTime is how long one call of RollUp works, so that it takes a bounded share of the database.
const rollUpTime = time.Second

// The lengths of roll-ups, in seconds.
const (
	minuteSeconds = 60
	hourSeconds   = 3600
)

// rollup is the summary of one minute or hour. An hour's is the sum of its minutes, and holds while none of those is stale.
type rollup struct {
	EndpointID uuid.UUID `gorm:"primaryKey"`
	Seconds    int64     `gorm:"primaryKey;autoIncrement:false"`
	StartAt    int64     `gorm:"primaryKey;autoIncrement:false"`
	Stale      bool
	// ChangeID is new each time that the minute is marked, which shows whether it changed while it was summed up.
	ChangeID uuid.UUID
	Summary  []byte
}

func (r *rollup) start() time.Time { return time.Unix(r.StartAt, 0).UTC() }

func (r *rollup) end() time.Time { return time.Unix(r.StartAt+r.Seconds, 0).UTC() }

func (r *rollup) hour() int64 { return r.start().Truncate(time.Hour).Unix() }

// endpointMinute names the roll-up of a minute.
type endpointMinute struct {
	endpoint uuid.UUID
	startAt  int64
}

func minuteOf(endpoint uuid.UUID, at time.Time) endpointMinute {
	return endpointMinute{endpoint: endpoint, startAt: at.Truncate(time.Minute).Unix()}
}

// deliveryMinute is the minute in which a delivery was created.
func deliveryMinute(d *models.Delivery) endpointMinute {
	return minuteOf(d.EndpointID, models.IDTime(d.ID))
}

func upsertRollups(tx *gorm.DB, rollups []rollup, columns ...string) error {
	key := []clause.Column{{Name: "endpoint_id"}, {Name: "seconds"}, {Name: "start_at"}}
	return db.Insert(tx.Clauses(clause.OnConflict{Columns: key, DoUpdates: clause.AssignmentColumns(columns)}), rollups)
}

// markStale notes that tx changes records in these minutes.
func markStale(tx *gorm.DB, minutes []endpointMinute) error {
	// In order, so that two transactions cannot deadlock.
	slices.SortFunc(minutes, func(a, b endpointMinute) int {
		return cmp.Or(bytes.Compare(a.endpoint[:], b.endpoint[:]), cmp.Compare(a.startAt, b.startAt))
	})
	marks := collect.Map(slices.Compact(minutes), func(m endpointMinute) rollup {
		return rollup{EndpointID: m.endpoint, Seconds: minuteSeconds, StartAt: m.startAt, Stale: true, ChangeID: uuid.New()}
	})
	return upsertRollups(tx, marks, "stale", "change_id")
}

// rollupsOf starts a query for an endpoint's roll-ups of one length that start in [from, to).
func rollupsOf(tx *gorm.DB, endpoint uuid.UUID, seconds, from, to int64) *gorm.DB {
	return tx.Model(&rollup{}).Where("endpoint_id = ? AND seconds = ? AND start_at >= ? AND start_at < ?", endpoint, seconds, from, to)
}

// RollUp brings some stale roll-ups up to date, newest first. Workers call it again and again, and any number may at once.
func (s *Store) RollUp(ctx context.Context) error {
	deadline := time.Now().Add(rollUpTime)
	for time.Now().Before(deadline) {
		var stale []rollup
		over := s.db.Read(ctx).Omit("summary").Where("stale AND start_at <= ?", s.Now().Unix()-minuteSeconds)
		if err := over.Order("start_at DESC").Limit(db.PageSize).Find(&stale).Error; err != nil {
			return fmt.Errorf("reading stale roll-ups: %w", err)
		}
		if err := s.rollUpPage(ctx, stale, deadline); err != nil {
			return err
		}
		if len(stale) == db.PageSize {
			continue
		}
		rebuilding, err := s.rebuildPage(ctx)
		if err != nil || !rebuilding {
			return err
		}
	}
	return nil
}

func (s *Store) rollUpPage(ctx context.Context, stale []rollup, deadline time.Time) error {
	byHour := map[endpointMinute][]rollup{}
	for _, minute := range stale {
		hour := endpointMinute{endpoint: minute.EndpointID, startAt: minute.hour()}
		byHour[hour] = append(byHour[hour], minute)
	}
	// A map's order is random, so several workers rarely do the same work.
	for hour, minutes := range byHour {
		if time.Now().After(deadline) {
			return nil
		}
		if err := s.rollUpHour(ctx, minutes, deadline); err != nil {
			return fmt.Errorf("rolling up the stats of endpoint %s: %w", hour.endpoint, err)
		}
	}
	return nil
}

// rollUpHour sums up stale minutes of one endpoint's hour, and then the hour.
func (s *Store) rollUpHour(ctx context.Context, minutes []rollup, deadline time.Time) error {
	endpoint := minutes[0].EndpointID
	var summaries []*summary
	for _, minute := range minutes {
		sum := newSummary()
		if err := sum.addRecords(s.db.Read(ctx), endpoint, minute.start(), minute.end()); err != nil {
			return err
		}
		summaries = append(summaries, sum)
		if time.Now().After(deadline) {
			break
		}
	}
	return s.writeForEndpoint(ctx, endpoint, func(tx *gorm.DB) error {
		for i, sum := range summaries {
			if err := saveMinute(tx, minutes[i], sum); err != nil {
				return err
			}
		}
		return saveHour(tx, endpoint, minutes[0].hour())
	})
}

// writeForEndpoint runs fn under an endpoint's lock. It does nothing if the endpoint is gone or its lock is stuck.
func (s *Store) writeForEndpoint(ctx context.Context, endpoint uuid.UUID, fn func(tx *gorm.DB) error) error {
	err := s.db.WriteAsync(ctx, func(tx *gorm.DB) error {
		if err := s.db.LimitLockWait(tx); err != nil {
			return err
		}
		if _, err := LockEndpoint(tx.Select("id"), endpoint); err != nil {
			return err
		}
		return fn(tx)
	})
	if errors.Is(err, ErrNotFound) || db.LockTimedOut(err) {
		return nil
	}
	return err
}

// saveMinute stores a minute's summary, unless the minute has been marked again since it was read.
func saveMinute(tx *gorm.DB, minute rollup, sum *summary) error {
	unchanged := rollupsOf(tx, minute.EndpointID, minuteSeconds, minute.StartAt, minute.StartAt+1).Where("change_id = ?", minute.ChangeID)
	if sum.empty() {
		return unchanged.Delete(&rollup{}).Error
	}
	return unchanged.Select("stale", "summary").Updates(rollup{Summary: sum.encode()}).Error
}

func saveHour(tx *gorm.DB, endpoint uuid.UUID, startAt int64) error {
	var minutes []rollup
	if err := rollupsOf(tx, endpoint, minuteSeconds, startAt, startAt+hourSeconds).Where("summary IS NOT NULL").Find(&minutes).Error; err != nil {
		return err
	}
	if len(minutes) == 0 {
		return rollupsOf(tx, endpoint, hourSeconds, startAt, startAt+1).Delete(&rollup{}).Error
	}
	sum := newSummary()
	for _, minute := range minutes {
		if err := sum.addEncoded(minute.Summary); err != nil {
			return err
		}
	}
	return upsertRollups(tx, []rollup{{EndpointID: endpoint, Seconds: hourSeconds, StartAt: startAt, Summary: sum.encode()}}, "summary")
}
