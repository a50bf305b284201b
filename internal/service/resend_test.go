package service_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestADeliveryThatWasRecoveredIsNotLost(t *testing.T) {
	onStage(t, oneAttempt, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 500)
		endpoint := s.endpoint(receiver.URL)
		event := s.event(`{}`)
		s.Drain()
		lost := *s.expect(event, endpoint, service.StateFailed, service.FixResend, "500").FixDeliveryID

		receiver.Answer(200)
		s.replay(endpoint)
		s.Drain()
		replayed := s.expect(event, endpoint, service.StateDelivered, service.FixNone, "by a replay").Deliveries[1].ID
		assert.Equal(t, &replayed, s.delivery(lost).SupersededBy)

		receiver.Answer(500)
		resent := s.resend(lost)
		s.Drain()
		assert.Equal(t, &replayed, s.delivery(lost).SupersededBy)
		assert.Equal(t, &resent.ID, s.delivery(replayed).SupersededBy)
		assert.Equal(t, models.StatusSuccess, s.delivery(replayed).Status)
		s.expect(event, endpoint, service.StateDelivered, service.FixNone, "A later delivery of it did not arrive")

		log, err := s.Service.Audit(t.Context(), s.admin, service.AuditFilter{TargetID: lost.String()}, service.Page{})
		require.NoError(t, err)
		require.Len(t, log.Rows, 1)
		assert.Equal(t, models.AuditDeliveryResend, log.Rows[0].Action)
	})
}

func TestAResendTakesThePlaceOfAnUnfinishedDelivery(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 200)
		s.endpoint(receiver.URL, `"ordered":true`)
		var ids []uuid.UUID
		for range 3 {
			ids = append(ids, uuid.MustParse(s.Publish(`{}`)))
		}
		head := s.resend(ids[0])
		middle := s.resend(ids[1])
		s.Drain()

		want := collect.Map([]uuid.UUID{head.ID, middle.ID, ids[2]}, uuid.UUID.String)
		assert.Equal(t, want, collect.Map(receiver.Requests(), testkit.Request.DeliveryID))
		assert.Equal(t, models.StatusCancelled, s.delivery(ids[0]).Status)
		assert.Empty(t, s.delivery(ids[2]).Note)
	})
}

func TestConcurrentResendsLeaveOneDeliveryOnItsWay(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 200)
		s.endpoint(receiver.URL)
		first := uuid.MustParse(s.Publish(`{}`))
		rig.Concurrently(6, func(int) {
			_, err := s.Service.Resend(t.Context(), s.admin, first)
			assert.NoError(t, err)
		})
		s.Drain()
		assert.Len(t, receiver.Requests(), 1)
	})
}

func TestARepeatedPublishGetsItsFirstReceiptAfterAResend(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		s.endpoint(rig.Nowhere)
		publish := func() testkit.Answer {
			return s.With("Idempotency-Key", "once").Post("events", testkit.Event(`{}`)).Is(http.StatusAccepted)
		}
		first := publish()
		s.resend(uuid.MustParse(first.Text("delivery_ids.0")))
		assert.Equal(t, first.Text("delivery_ids"), publish().Text("delivery_ids"))
	})
}

func TestAResendUsesTheEndpointAsItIsNow(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		endpoint := s.endpoint(rig.Nowhere).String()
		old := uuid.MustParse(s.Publish(`{"n":1}`))
		s.Patch(endpoint, `{"filter":"data.n > 1"}`)
		_, err := s.Service.Resend(t.Context(), s.admin, old)
		requireRefused(t, err, service.CodeConflict, "filter")
		assert.Equal(t, models.StatusPending, s.delivery(old).Status)

		s.Patch(endpoint, `{"filter":null,"transform":"{'m': data.n}","eventTypes":["`+otherType+`"]}`)
		resent := s.delivery(s.resend(old).ID)
		assert.JSONEq(t, `{"m":1}`, string(resent.Payload))
		assert.Contains(t, resent.Note, "no longer include")

		s.Do(http.MethodDelete, "webhooks/"+endpoint, "")
		_, err = s.Service.Resend(t.Context(), s.admin, old)
		requireRefused(t, err, service.CodeConflict, "deleted")
	})
}

func TestADeliverySaysThatItOvertookOneThatNeverArrived(t *testing.T) {
	onStage(t, oneAttempt, func(t *testing.T, s stage) {
		s.endpoint(testkit.NewReceiver(t, 500).URL, `"ordered":true`)
		first := uuid.MustParse(s.Publish(`{}`))
		second := uuid.MustParse(s.Publish(`{}`))
		s.Drain()
		assert.Empty(t, s.delivery(first).Note)
		assert.Contains(t, s.delivery(second).Note, "stopped waiting for an earlier one")

		retry := activities.AttemptRequest{DeliveryID: first, Manual: "once"}
		_, err := rig.Run[activities.AttemptRequest, activities.AttemptResult](s.Rig, activities.AttemptName, retry)
		require.NoError(t, err)
		attempts := s.delivery(first).Attempts
		assert.Empty(t, attempts[0].Note)
		assert.Contains(t, attempts[1].Note, "ignored the endpoint's order")
	})
}

func TestTheMigrationMarksWhatAnEarlierReleasesReplayRecovered(t *testing.T) {
	onStage(t, oneAttempt, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 500)
		replayed := s.endpoint(receiver.URL)
		other := s.endpoint(receiver.URL)
		event := s.event(`{}`)
		s.Drain()
		s.replay(replayed)
		files, err := filepath.Glob("../db/migrations/*_superseded_deliveries.sql")
		require.NoError(t, err)
		require.Len(t, files, 1)
		migration, err := os.ReadFile(files[0])
		require.NoError(t, err)
		for _, statement := range []string{"UPDATE deliveries SET superseded_by = NULL", string(migration)} {
			require.NoError(t, s.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec(statement).Error }))
		}

		deliveries := s.outcome(event, replayed).Deliveries
		assert.Equal(t, &deliveries[1].ID, deliveries[0].SupersededBy)
		assert.Nil(t, deliveries[1].SupersededBy)
		assert.Nil(t, s.outcome(event, other).Deliveries[0].SupersededBy)
	})
}
