package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/client"
)

// linger is how long a partial batch waits for more events before it is sent.
const linger = time.Second

// entry is an event from a file, or the error that ends the reading.
type entry struct {
	event client.Event
	at    position
	err   error
	// offset is about how much of the file has been read.
	offset int64
	// madeID is true when the id was derived from the event's content, because the file gave none.
	madeID bool
}

// size is an upper bound on the bytes that the event adds to a batch. JSON escaping can turn one byte into six.
func (e *entry) size() int {
	const namesAndFixedFields, longestOrg = 400, 255
	v := &e.event
	text := longestOrg + len(v.Ref) + len(v.Type) + len(v.Source) + len(v.EntityType) + len(v.EntityID) + len(v.OrderingKey)
	for _, channel := range v.Channels {
		text += len(channel) + 1
	}
	return namesAndFixedFields + len(v.Data) + 6*text
}

// fileReport counts what the server has accepted, in this run or an earlier one.
type fileReport struct {
	Events     int                         `json:"events"`
	Deliveries int                         `json:"deliveries"`
	Filtered   map[client.FilterReason]int `json:"filtered"`
	// example is the first event that was filtered for each reason.
	example map[client.FilterReason]string
}

// upload sends a file's events in order. When it fails on a line, all before that line are published and none after.
type upload struct {
	in     *invocation
	ids    idMaker
	bar    progress
	total  int64
	report fileReport
	orgs   orgTally

	batch      []entry
	batchBytes int
}

func publishFile(in *invocation, path, key string) error {
	file, err := openInput(path)
	if err != nil {
		return err
	}
	defer file.Close()
	seen, err := newDigestCounter()
	if err != nil {
		return err
	}
	defer seen.close()
	u := &upload{in: in, ids: idMaker{key, seen}, total: -1}
	u.orgs.events = map[client.Ref]int{}
	u.report.Filtered = map[client.FilterReason]int{}
	u.report.example = map[client.FilterReason]string{}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		u.total = info.Size()
	}

	ctx, cancel := context.WithCancel(in.ctx)
	defer cancel()
	u.bar = newProgress(in.remarks, u.total, "Publishing")
	err = u.run(ctx, readEntries(ctx, file))
	u.bar.clear()
	notePublished(in, u.orgs, u.report.Filtered[client.FilteredUnknown])
	if err == nil {
		return in.done(show(in.printer, viewFileReport)(u.report, nil), u.report.caveat())
	}
	if ctx.Err() != nil {
		err = errInterrupted
	}
	if u.report.Events > 0 {
		_ = show(in.printer, viewFileReport)(u.report, nil) // err matters more
	}
	in.remark("Publishing stopped early. It is safe to run again: nothing is sent twice.")
	return fmt.Errorf("%s: %w", cmp.Or(when(path == "-", "standard input"), path), err)
}

type countingReader struct {
	io.Reader
	count int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.count += int64(n)
	return n, err
}

// readEntries reads in a goroutine, because a read from a pipe cannot be interrupted. The last entry has an error, or io.EOF.
func readEntries(ctx context.Context, r io.Reader) <-chan entry {
	entries := make(chan entry)
	go func() {
		source := &countingReader{Reader: r}
		for s := newScanner(source); ; {
			text, at, err := s.next()
			e := entry{at: at, err: err, offset: source.count}
			if err == nil {
				e.event, e.err = parseEvent(text, at)
			}
			select {
			case entries <- e:
			case <-ctx.Done():
				return
			}
			if e.err != nil {
				return
			}
		}
	}()
	return entries
}

func (u *upload) run(ctx context.Context, entries <-chan entry) (err error) {
	quiet := time.NewTimer(linger)
	defer quiet.Stop()
	for err == nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-quiet.C:
			err = u.flush(ctx)
		case e := <-entries:
			if errors.Is(e.err, io.EOF) {
				return u.flush(ctx)
			}
			if e.err != nil {
				return cmp.Or(u.flush(ctx), e.err)
			}
			err = u.add(ctx, e)
			if len(u.batch) == 1 {
				quiet.Reset(linger)
			}
		}
	}
	return err
}

func (u *upload) add(ctx context.Context, e entry) (err error) {
	if named := e.event.OrgRef; u.in.confined && named != "" && surelyDiffer(named, u.in.org) {
		mismatch := fmt.Errorf("org_id: %s is not the organization of%s; correct the line, or leave out --org", shellWord(named), u.in.orgFlag())
		return cmp.Or(u.flush(ctx), e.at.wrap(mismatch))
	}
	e.madeID = e.event.Ref == ""
	if e.madeID {
		e.event.ID, err = u.ids.id(e.event)
		if err != nil {
			return err
		}
	}
	if len(u.batch) == client.MaxBatchEvents || u.batchBytes+e.size() > client.MaxBatchBytes {
		err = u.flush(ctx)
	}
	u.batch = append(u.batch, e)
	u.batchBytes += e.size()
	return err
}

func (u *upload) flush(ctx context.Context) error {
	batch := u.batch
	u.batch = nil
	u.batchBytes = 0
	return u.send(ctx, batch)
}

// send publishes as much of a batch as comes before its first bad event.
func (u *upload) send(ctx context.Context, batch []entry) error {
	if len(batch) == 0 {
		return nil
	}
	events := make([]client.Event, len(batch))
	for i := range batch {
		events[i] = batch[i].event
	}
	receipts, err := u.in.api.PublishBatch(ctx, events)
	if err == nil {
		u.count(batch, receipts)
		return nil
	}
	problem, refused := errors.AsType[*client.Problem](err)
	if !refused {
		return err
	}
	i, named := problem.EventIndex()
	switch {
	case !named && problem.Status == http.StatusRequestEntityTooLarge && len(batch) > 1: // a proxy with a lower limit than the server's
		return u.sendEach(ctx, slices.Collect(slices.Chunk(batch, (len(batch)+1)/2)))
	case !named || i >= len(batch):
		return err
	}
	// The server checks in several passes, so this may yet find an earlier bad event.
	if err := u.send(ctx, batch[:i]); err != nil {
		return err
	}
	if problem.Code == client.CodeIdempotencyConflict && batch[i].madeID {
		// A derived id ignores white space and the server does not, so this event was published before the file
		// was reformatted. The rest probably were too, and each would fail a whole batch, so send them one by one.
		u.count(batch[i:i+1], []client.Receipt{{}})
		return u.sendEach(ctx, slices.Collect(slices.Chunk(batch[i+1:], 1)))
	}
	reason := strings.TrimPrefix(problem.Detail, fmt.Sprintf("events[%d]", i))
	return batch[i].at.wrap(errors.New(escapeLine(strings.TrimLeft(reason, ".: "))))
}

func (u *upload) sendEach(ctx context.Context, batches [][]entry) error {
	for _, batch := range batches {
		if err := u.send(ctx, batch); err != nil {
			return err
		}
	}
	return nil
}

func (u *upload) count(batch []entry, receipts []client.Receipt) {
	r := &u.report
	for i, receipt := range receipts {
		r.Events++
		u.orgs.add(batch[i].event.OrgRef, u.in.org)
		r.Deliveries += len(receipt.DeliveryIDs)
		if reason := receipt.Filtered; reason != "" {
			r.Filtered[reason]++
			if r.Filtered[reason] == 1 {
				r.example[reason] = fmt.Sprintf("%s on %s", batch[i].event.Type, batch[i].at)
			}
		}
	}
	u.bar.set(batch[len(batch)-1].offset, u.total, counted(r.Events, "event", "events"))
}

func viewFileReport(p printer, r fileReport) {
	filtered := 0
	for _, n := range r.Filtered {
		filtered += n
	}
	fmt.Fprintf(p.out, "%s accepted, %d filtered, %s.\n", counted(r.Events, "event", "events"), filtered, counted(r.Deliveries, "delivery", "deliveries"))
	for _, reason := range slices.Sorted(maps.Keys(r.Filtered)) {
		fmt.Fprintln(p.out, escapeLine(fmt.Sprintf("  %d not delivered because %s; the first is %s", r.Filtered[reason], describeFilter(reason), r.example[reason])))
	}
}

// caveat is the note that follows the counts.
func (r fileReport) caveat() string {
	if r.Events == 0 {
		return "The file has no events."
	}
	return "The counts include events that the server already had, from this file or another. Those were not sent again."
}
