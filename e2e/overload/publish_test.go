package overload

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func batchOf(n, size int, fields ...string) string {
	event := testkit.Event(padded(size), fields...)
	return testkit.Batch(n, func(int) string { return event })
}

func gzipped(t *testing.T, text string) []byte {
	var out bytes.Buffer
	zipper := gzip.NewWriter(&out)
	_, err := io.WriteString(zipper, text)
	require.NoError(t, err)
	require.NoError(t, zipper.Close())
	return out.Bytes()
}

func TestFortyOfTheLargestBatchesAtOnce(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	batch := batchOf(16, 1<<20-200)
	zipped := gzipped(t, batch)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(batchOf(8, 1<<20-200))
	require.NoError(t, err)

	batches := newTally(t)
	during(40, func(i int) {
		switch i % 4 {
		case 0:
			batches.send(server.API, http.MethodPost, "events/batch", strings.NewReader(batch))
		case 1: // of unknown length
			batches.send(server.API, http.MethodPost, "events/batch", io.MultiReader(strings.NewReader(batch)))
		case 2:
			batches.send(server.API, http.MethodPost, "events/batch", bytes.NewReader(zipped), "Content-Encoding", "gzip")
		case 3:
			batches.send(server.API, http.MethodPost, "events/batch", strings.NewReader(wide))
		}
	}, func() { server.Publish(`{}`) })

	batches.require(http.StatusAccepted, http.StatusServiceUnavailable)
	t.Logf("%v, peak %.0f MB", batches.statuses, server.PeakMB())
	require.Less(t, server.PeakMB(), float64(maxMB))
	counted, _ := server.LookupMetric("postrider_http_requests_total", `code="503"`, `route="POST /notifications/events/batch"`)
	require.EqualValues(t, batches.statuses[http.StatusServiceUnavailable], counted)
}

// It runs on Postgres. SQLite has one writer, so there every publish waits for the commit of a whole batch.
func TestEightBatchesForFiftyEndpointsAtOnce(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--database-url", testkit.Database(t))
	org, owner := server.NewOrg()
	for range 50 {
		owner.Register(rig.Nowhere)
	}
	batch := batchOf(1000, 1000, `"org_id":"`+org+`"`, later())

	batches := newTally(t)
	during(8, func(int) {
		batches.send(server.API, http.MethodPost, "events/batch", strings.NewReader(batch))
	}, func() { server.Publish(`{}`) })

	batches.require(http.StatusAccepted, http.StatusServiceUnavailable)
	t.Logf("%v, peak %.0f MB", batches.statuses, server.PeakMB())
	require.Less(t, server.PeakMB(), float64(maxMB))
}

func TestStalledSendersHoldOnlyWhatTheyHaveSent(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	for range 40 {
		stall(t, r.API, "events/batch", 16<<20, 200<<10)
	}
	r.Post("events/batch", batchOf(5, 1<<20-200)).Is(http.StatusAccepted)
}

func TestOrdinaryPublishersAreNotRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	single := testkit.Event(padded(1000))
	batch := batchOf(100, 1000)
	publishes := newTally(t)
	rig.Concurrently(256+32, func(i int) {
		if i < 256 {
			publishes.send(r.API, http.MethodPost, "events", strings.NewReader(single))
		} else {
			publishes.send(r.API, http.MethodPost, "events/batch", strings.NewReader(batch))
		}
	})
	publishes.require(http.StatusAccepted)
}

func TestAnObjectOfCountlessFieldsIsNotDecoded(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	fields := make([]string, 20_000)
	for i := range fields {
		fields[i] = `"` + strconv.Itoa(i) + `":0`
	}
	object := "{" + strings.Join(fields, ",") + "}"
	r.Post("events/batch", object).Refuses(http.StatusUnprocessableEntity, "more than 1000 fields")
	r.Post("events/batch", `{"events":[`+object+`]}`).Refuses(http.StatusUnprocessableEntity, "more than 1000 fields")
	r.Publish(object)
}
