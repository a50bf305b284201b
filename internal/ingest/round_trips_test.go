package ingest_test

import (
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestPublishingByOwnIDTakesNoMoreRoundTrips(t *testing.T) {
	t.Parallel()
	relay, relayed := testkit.RelayDatabase(t, testkit.Database(t))
	r := rig.New(t, rig.Options{DatabaseURL: relayed, CreateOrgs: true})
	org, owner := r.NewOrg(`"external_id":"cus_1"`)
	owner.Register(rig.Nowhere)
	// The least of many, since a connection prepares each statement once, and is pinged now and then.
	roundTrips := func(publish func(i int)) int64 {
		least := int64(math.MaxInt64)
		for i := range 30 {
			before := relay.Sends()
			publish(i)
			least = min(least, relay.Sends()-before)
		}
		return least
	}
	byUUID := roundTrips(func(int) { r.Publish(`{}`, `"org_id":"`+org+`"`, `"event_id":"`+models.NewID().String()+`"`) })
	inBody := roundTrips(func(i int) { r.Publish(`{}`, `"org_id":"cus_1"`, `"event_id":"a`+strconv.Itoa(i)+`"`) })
	inHeader := roundTrips(func(i int) { r.With("X-Org-Id", "cus_1").Publish(`{}`, `"event_id":"b`+strconv.Itoa(i)+`"`) })
	t.Logf("a publish takes %d round trips", byUUID)
	assert.Positive(t, byUUID)
	assert.Equal(t, []int64{byUUID, byUUID}, []int64{inBody, inHeader})
}
