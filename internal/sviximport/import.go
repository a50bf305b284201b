// Package sviximport copies event types, applications and endpoints from a server with Svix's API to Postrider,
// through that API at both ends.
//
// It keeps no state: every record is put under the id that it has at the source, so a run may be interrupted and
// repeated. It never changes the source, and deletes no record from the target.
package sviximport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
)

// workers is how many applications are copied at once.
const workers = 4

// Config says what to copy.
type Config struct {
	Source, Target *Server
	// DryRun reads both servers and changes neither.
	DryRun bool
	// Progress is called, never concurrently, with the number of applications that are done.
	Progress func(done, total int)
}

// Report counts the records that were copied, or in a dry run would be.
type Report struct {
	EventTypes   int          `json:"event_types"`
	Applications int          `json:"applications"`
	Endpoints    int          `json:"endpoints"`
	Differences  []Difference `json:"differences"`
}

// Difference is something that could not be carried over.
type Difference struct {
	// Record is the path of the record under /api/v1, such as app/app_…/endpoint/ep_….
	Record string `json:"record"`
	Detail string `json:"detail"`
}

type importer struct {
	Config

	mu     sync.Mutex
	report Report
	// done counts applications, with those that were refused.
	done int

	archiving sync.Mutex
	// archived has the imported types that are archived, by name, and unarchived those that should be and are not.
	archived   map[string]eventType
	unarchived []eventType
}

// Run copies everything. A record that the target refuses is a Difference, and any other failure ends the run.
// The report is valid also beside an error.
func Run(ctx context.Context, config Config) (Report, error) {
	im := &importer{Config: config, report: Report{Differences: []Difference{}}, archived: map[string]eventType{}}
	err := im.run(ctx)
	im.archiveAgain(ctx)
	slices.SortStableFunc(im.report.Differences, func(a, b Difference) int { return cmp.Compare(a.Record, b.Record) })
	return im.report, err
}

func (im *importer) run(ctx context.Context) error {
	if err := im.checkTarget(ctx); err != nil {
		return err
	}
	types, err := list[eventType](ctx, im.Source, "/event-type", "include_archived", "with_content")
	if err != nil {
		return fmt.Errorf("reading the source's event types: %w", err)
	}
	apps, err := list[application](ctx, im.Source, "/app")
	if err != nil {
		return fmt.Errorf("reading the source's applications: %w", err)
	}
	if err := im.copyEventTypes(ctx, types); err != nil {
		return err
	}
	return im.copyApplications(ctx, apps)
}

func (im *importer) checkTarget(ctx context.Context) error {
	_, err := get[page[application]](ctx, im.Target, "/app?limit=1")
	switch {
	case refusedWith(err, http.StatusNotFound) != nil:
		return errors.New("this Postrider does not serve Svix's API; start it with --profile svix, or add svix to its profile's routes")
	case refusedWith(err, http.StatusForbidden) != nil:
		return errors.New("importing needs an admin's token for Postrider")
	case err != nil:
		return fmt.Errorf("calling Postrider: %w", err)
	}
	return nil
}

type application struct {
	ID string `json:"id"`
	applicationFields
	rate
}

type applicationFields struct {
	Name     string            `json:"name"`
	UID      string            `json:"uid,omitempty"`
	Metadata map[string]string `json:"metadata,omitempty"`
}

func (f applicationFields) equal(other applicationFields) bool {
	return f.Name == other.Name && f.UID == other.UID && maps.Equal(f.Metadata, other.Metadata)
}

func (a application) ids() (id, uid string) { return a.ID, a.UID }

// rate is a limit on messages a second, under its present name or its older one.
type rate struct {
	ThrottleRate int `json:"throttleRate"`
	RateLimit    int `json:"rateLimit"`
}

func (r rate) perSecond() int { return cmp.Or(r.ThrottleRate, r.RateLimit) }

func (im *importer) copyApplications(ctx context.Context, apps []application) error {
	present, err := list[application](ctx, im.Target, "/app")
	if err != nil {
		return fmt.Errorf("reading Postrider's applications: %w", err)
	}
	earlier := compareCopies(apps, present)
	for _, app := range earlier.stale {
		im.differ("/app/"+app.ID, "is in Postrider and not at the source; delete it, unless it should get messages")
	}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for _, app := range apps {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			err := im.copyApplication(groupCtx, app, earlier)
			im.advance(len(apps))
			return err
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

func (im *importer) copyApplication(ctx context.Context, app application, earlier copies[application]) error {
	path := "/app/" + url.PathEscape(app.ID)
	if obstacle := earlier.obstacle(app); obstacle != "" {
		im.differ(path, "not imported, nor its endpoints: "+obstacle)
		return nil
	}
	var err error
	if old := earlier.byID[app.ID]; old == nil || !old.equal(app.applicationFields) {
		err = write(ctx, im, http.MethodPut, path, app.applicationFields)
	}
	if r := refusedRecord(err); r != nil {
		im.differ(path, "not imported, nor its endpoints: "+r.Error())
		return nil
	}
	if err != nil {
		return err
	}
	im.count(&im.report.Applications)
	if app.perSecond() > 0 {
		im.differ(path, fmt.Sprintf("imported without its limit of %d messages a second; set one on its endpoints", app.perSecond()))
	}
	return im.copyEndpoints(ctx, path)
}

// write changes the target, except in a dry run.
func write[T any](ctx context.Context, im *importer, method, path string, value T) error {
	if im.DryRun {
		return nil
	}
	return send(ctx, im.Target, method, path, value)
}

// refusedRecord returns the refusal in err if it is about one record, so that the others can still be copied.
func refusedRecord(err error) *refusal {
	return refusedWith(err, http.StatusBadRequest, http.StatusConflict, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity)
}

// foretold has the words with which a dry run begins a difference, for those of a real run.
var foretold = map[string]string{"imported": "would be imported", "not imported": "would not be imported"}

func (im *importer) differ(path, detail string) {
	for past, future := range foretold {
		if rest, found := strings.CutPrefix(detail, past); found && im.DryRun {
			detail = future + rest
		}
	}
	im.mu.Lock()
	defer im.mu.Unlock()
	im.report.Differences = append(im.report.Differences, Difference{Record: path[1:], Detail: detail})
}

func (im *importer) count(counter *int) {
	im.mu.Lock()
	defer im.mu.Unlock()
	*counter++
}

func (im *importer) advance(total int) {
	im.mu.Lock()
	defer im.mu.Unlock()
	im.done++
	im.Progress(im.done, total)
}
