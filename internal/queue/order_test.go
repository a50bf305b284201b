package queue_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestAnOrderedEndpointSendsEachKeyInOrder(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		r.Register(receiver.URL, `"ordered":true`)
		var a [4]string
		for i := range a {
			a[i] = r.Publish(`{}`, `"entity_id":"a"`)
		}
		b := r.Publish(`{}`, `"entity_id":"a"`, `"ordering_key":"b"`)
		waitsFor := func(id string) string { return r.Get("deliveries/" + id).Text("waiting_for") }

		r.Drain()
		require.Len(t, receiver.Requests(), 2, "a failure holds up its own key only")
		require.Equal(t, models.StatusFailed, r.Delivery(b).Status)
		require.Equal(t, a[1], waitsFor(a[2]))

		r.Post("deliveries/"+a[1]+"/cancel", "").Is(200)
		require.Equal(t, a[0], waitsFor(a[2]))
		require.Empty(t, r.Claim())

		receiver.Answer(200)
		r.Attempt(a[0])
		r.Drain()
		var order []string
		for _, request := range receiver.Requests()[2:] {
			order = append(order, request.DeliveryID())
		}
		require.Equal(t, []string{a[0], a[2], a[3]}, order)
	})
}

func TestPublishingWhileOrderedDeliveriesFinishStrandsNothing(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		r.Register(receiver.URL, `"ordered":true`)
		const n = 60
		go func() {
			for i := range n {
				_, err := r.Try("POST", "events", testkit.Event(fmt.Sprintf(`{"i":%d}`, i)))
				assert.NoError(t, err)
			}
		}()
		testkit.Await(t, "every delivery", func() bool {
			r.Drain()
			return len(receiver.Requests()) == n
		})
		for i, request := range receiver.Requests() {
			require.Contains(t, string(request.Body), fmt.Sprintf(`{"i":%d}`, i))
		}
		require.Equal(t, 1, receiver.Peak())
	})
}
