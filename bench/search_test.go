package bench

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

var storedEvents = flag.Int("events", 1_000_000, "how many events BenchmarkSearch stores; at least 10,000")

const (
	searchSamples = 101
	busyEndpoints = 10
)

// sample is the ids of one event of the busy organization.
type sample struct{ ownID, id, entity, delivery, endpoint string }

// samples picks events from all over the stored past, so that no search finds its pages where the last one left them.
// It gives each the UUID that goes with its own id, which SQL cannot derive.
func samples(b *testing.B, s *server, stored size) []sample {
	conns := s.openDatabase(b)
	defer conns.Close()
	org := uuid.MustParse(seededID("org", 0))
	picked := make([]sample, searchSamples)
	for n := range picked {
		i := n*(stored.deliveries/searchSamples)/4*4 + 2 // even, so the busy organization's, and never the wallet's
		ownID := fmt.Sprint("evt_", i)
		id := models.Ref{Own: ownID}.Within(org)
		seq := seededID("seq", i*stored.gap())
		_, err := conns.Exec("UPDATE events SET id = $1 WHERE seq = $2", id, seq)
		require.NoError(b, err)
		_, err = conns.Exec("UPDATE deliveries SET event_id = $1 WHERE event_seq = $2", id, seq)
		require.NoError(b, err)
		picked[n] = sample{
			ownID: ownID, id: id.String(), entity: fmt.Sprint("inv_", i/4),
			delivery: seededID("delivery", i*stored.gap()), endpoint: seededID("endpoint", n%stored.busy),
		}
	}
	return picked
}

// search is one run of BenchmarkSearch.
type search struct {
	*testing.B
	admin, owner testkit.API
	samples      []sample
}

// timings asks for each sample's path. It fails unless the answers have something at a gjson path, or nothing if found is false.
func (s search) timings(api testkit.API, path func(sample) string, at string, found bool) string {
	var spans []time.Duration
	for _, one := range s.samples {
		began := time.Now()
		answer := api.Get(path(one))
		spans = append(spans, time.Since(began))
		require.Equal(s.B, found, answer.Get(at).Exists(), path(one))
	}
	return fmt.Sprintf("median %4.1f ms, p99 %4.1f ms", percentile(spans, 50), percentile(spans, 99))
}

// list times a list within the busy organization, and across all.
func (s search) list(what string, path func(sample) string, found bool) {
	within := s.timings(s.owner, path, "data.0", found)
	across := s.timings(s.admin, func(one sample) string { return path(one) + "&all_orgs=true" }, "data.0", found)
	report(s.B, what, "one organization: %s; all: %s", within, across)
}

// BenchmarkSearch finds records among a million events, of 1,000 organizations, by each kind of id.
func BenchmarkSearch(b *testing.B) {
	require.GreaterOrEqual(b, *storedEvents, 10_000, "-events")
	onBothDatabases(b, func(b *testing.B, m machine) {
		stored := size{deliveries: *storedEvents, endpoints: *storedEvents / 100, busy: busyEndpoints}
		g := grow(b, m, stored)
		defer g.Kill()
		s := search{B: b, admin: g.API, owner: g.owner, samples: samples(b, g.server, stored)}
		s.byID("events")
		s.byID("deliveries")
		s.withoutOrganization()
		s.byFilter()
	})
}

func (s search) byID(list string) {
	for _, kind := range []struct {
		name  string
		text  func(sample) string
		found bool
	}{
		{"own id", func(one sample) string { return one.ownID }, true},
		{"event's UUID", func(one sample) string { return one.id }, true},
		{"entity", func(one sample) string { return one.entity }, true},
		{"entity of 1 in 1,000 events", func(sample) string { return "wallet" }, true},
		{"delivery's UUID", func(one sample) string { return one.delivery }, true},
		{"endpoint's UUID", func(one sample) string { return one.endpoint }, true},
		{"organization's UUID", func(sample) string { return seededID("org", 0) }, true},
		{"unknown own id", func(one sample) string { return one.ownID + "x" }, false},
		{"unknown UUID", func(sample) string { return uuid.NewString() }, false},
	} {
		s.list(list+" by "+kind.name, func(one sample) string { return list + "?q=" + kind.text(one) }, kind.found)
	}
	s.list(list+" with entity_id", func(one sample) string { return list + "?entity_id=" + one.entity }, true)
}

func (s search) withoutOrganization() {
	report(s.B, "an admin reads an event", "%s", s.timings(s.admin, func(one sample) string { return "events/" + one.id }, "event_type", true))
	report(s.B, "an admin reads a delivery", "%s", s.timings(s.admin, func(one sample) string { return "deliveries/" + one.delivery }, "status", true))
}

func (s search) byFilter() {
	for _, list := range []struct {
		path  string
		found bool
	}{
		{"events?limit=50", true},
		{"events?event_type=shares.issued", true},
		{"events?event_type=never.sent", false},
		{"deliveries?limit=50", true},
		{"deliveries?status=success", true},
		{"deliveries?status=exhausted", true},
		{"deliveries?status=pending,failed", false},
		{"deliveries?event_type=shares.issued", true},
		{"webhooks?failing=true", false},
	} {
		s.list(list.path, func(sample) string { return list.path }, list.found)
	}
	s.samples = s.samples[:11] // a scan takes far longer
	report(s.B, "a page of contains that finds nothing", "%s", s.timings(s.owner, func(sample) string { return "events?contains=absent" }, "data.0", false))
}
