package activities_test

import (
	"bytes"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/workflows"
)

func TestAFailedActivityIsLoggedWithItsOrganization(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	org, owner := r.NewOrg()
	owner.Register(rig.Nowhere)
	d := r.Delivery(r.Publish(`{}`, `"org_id":"`+org+`"`))

	// This worker has no formats, so it can send nothing.
	var logged bytes.Buffer
	env := r.Suite.NewTestWorkflowEnvironment()
	workflows.Register(env)
	activities.New(activities.Config{Store: r.Store, Queue: r.Queue, Log: slog.New(slog.NewTextHandler(&logged, nil))}).Register(env)
	env.SetStartWorkflowOptions(client.StartWorkflowOptions{ID: d.WorkflowID()})
	env.ExecuteWorkflow(workflows.DeliveryName, workflows.DeliveryInput{ID: d.ID, Progress: activities.ProgressOf(d)})

	require.Error(t, env.GetWorkflowError(), "the test environment limits the retries")
	require.Regexp(t, "an activity failed.*lacks the format.*org_id="+org, logged.String())
}
