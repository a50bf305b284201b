package worker_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// moveClock runs the records' clock ahead of Temporal's.
func (s *site) moveClock(by time.Duration) {
	s.SetClock(func() time.Time { return time.Now().Add(by) })
}

func TestAnOverdueDeliveryThatHasNoWorkflowGetsOne(t *testing.T) {
	s := newSite(t, time.Millisecond)
	s.Register(s.receiver.URL)
	s.receiver.Answer(500)
	id := s.Publish(`{}`)
	s.Drain()
	s.receiver.Answer(200)

	s.moveClock(time.Minute)
	s.startWorker(false)
	require.Equal(t, "2", s.AwaitStatus(id, "success").Text("attempt_count"))
}

func TestTheLeasesOfADeadWorkerAreTakenBack(t *testing.T) {
	s := newSite(t)
	s.Register(s.receiver.URL)
	s.Publish(`{}`)
	require.Len(t, s.Claim(), 1)
	s.PublishMany(10)
	require.Len(t, s.Dispatch(true).Batches(), 1)

	s.moveClock(queue.LeaseDuration)
	s.startWorker(false)
	s.AwaitField("deliveries?status=success", "data.#", "11")
	require.Len(t, s.receiver.Requests(), 11)
}

func TestWorkflowsAndRecordsFollowEachOthersEnd(t *testing.T) {
	s := newSite(t, time.Hour)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	s.startWorker(false)
	cancelled, terminated := s.Publish(`{}`), s.Publish(`{}`)
	s.AwaitField("deliveries?status=failed", "data.#", "2")

	s.Post("deliveries/"+cancelled+"/cancel", "").Is(200)
	s.awaitWorkflow("delivery-"+cancelled, enums.WORKFLOW_EXECUTION_STATUS_CANCELED)

	require.NoError(t, s.temporal.TerminateWorkflow(t.Context(), "delivery-"+terminated, "", "by hand"))
	s.moveClock(2 * time.Hour)
	require.Contains(t, s.AwaitStatus(terminated, "cancelled").Text("last_error"), "terminated")
	require.Len(t, s.receiver.Requests(), 2)
}

func TestAWorkerFinishesWhatAnAPIProcessLeftUndone(t *testing.T) {
	s := newSite(t)
	endpoint := s.Register(s.receiver.URL, `"enabled":false`)
	s.Publish(`{}`)
	s.Patch(endpoint.ID, `{"enabled":true}`)
	// The rig's API starts no workflow, as if Temporal had been down.
	replay := s.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Is(202).Text("id")
	deleted, _ := s.NewOrg()
	s.PublishMany(5, `"org_id":"`+deleted+`"`)
	require.NoError(t, s.Store.DeleteOrganization(t.Context(), uuid.MustParse(deleted)))

	s.startWorker(false)
	s.AwaitField("replays/"+replay, "status", "completed")
	require.Len(t, s.receiver.Requests(), 1)
	testkit.Await(t, "the erased organization's id to be free", func() bool {
		return s.Post("orgs", `{"name":"Again","id":"`+deleted+`"}`).Status == http.StatusCreated
	})
}

func TestAWorkerRollsUpTheMinutesThatAreOver(t *testing.T) {
	s := newSite(t)
	s.Register(s.receiver.URL)
	s.Publish(`{}`)
	s.Drain()

	s.moveClock(2 * time.Minute)
	s.startWorker(false)
	testkit.Await(t, "a summary of the hour, and no stale minute", func() bool {
		var hours, stale int64
		require.NoError(t, s.DB.Read(t.Context()).Table("rollups").Where("seconds = 3600").Count(&hours).Error)
		require.NoError(t, s.DB.Read(t.Context()).Table("rollups").Where("stale").Count(&stale).Error)
		return hours > 0 && stale == 0
	})
}
