package e2e

import (
	"fmt"
	"net/http"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

func TestAnEventArrivesSignedAndByteForByte(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, database string) {
		server := testkit.Serve(t, "--database-url", database, "--retry-schedule", "200ms")
		receiver := testkit.NewReceiver(t, 200)
		receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
			if len(receiver.Requests()) == 1 {
				http.Error(w, "not\x00 now \xff", http.StatusServiceUnavailable)
			}
		})
		org, owner := server.NewOrg()
		endpoint := owner.Register(receiver.URL + "/hook?token=abc")
		const (
			data  = "{\"z\":1,\"n\":12345678901234567891,\"x\":1.10,\r\n \"e\":1e308,\"a\":{\"y\":\"a&b <i> 🙂\",\"b\":\"\\u0000\\ud800\"}}"
			event = "0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35"
		)
		delivery := server.Publish(data, `"org_id":"`+org+`"`, `"event_id":"`+event+`"`, `"timestamp":"2026-01-05 09:00:00+01:00"`)

		record := owner.AwaitStatus(delivery, "success")
		body := fmt.Sprintf(`{"event_id":%q,"event_type":"kyc.session.approved","source":"rialto.identity","org_id":%q,`+
			`"timestamp":"2026-01-05T08:00:00.000Z","version":"1","data":%s}`, event, org, data)
		require.Len(t, receiver.Requests(), 2)
		for _, request := range receiver.Requests() {
			require.Equal(t, body, string(request.Body))
			require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))
			require.Equal(t, delivery, request.DeliveryID())
			require.Equal(t, "/hook?token=abc", request.RequestURI)
		}
		require.Equal(t, body, record.Text("payload"))
		require.JSONEq(t, `[[1,503,"scheduled",false],[2,200,"scheduled",true]]`, record.Text("attempts.#.[attempt_number,status_code,trigger,success]"))
		require.Contains(t, record.Text("attempts.0.response_body"), " now ")

		temporal := operate(t, server.Temporal)
		temporal.await(record.Text("workflow_id"), completed)
		temporal.awaitFound(fmt.Sprintf("OrgId=%q AND EndpointId=%q AND EventType=%q AND DeliveryStatus='success'", org, endpoint.ID, testkit.EventType), 1)
	})
}

func TestAnExhaustedDeliveryFailsItsWorkflowAndCanStillBeRetried(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule", "50ms,50ms")
	receiver, moved := testkit.NewReceiver(t, 500), testkit.NewReceiver(t, 200)
	endpoint := server.Register(receiver.URL)
	delivery := server.Publish(`{}`)
	workflow, temporal := "delivery-"+delivery, operate(t, server.Temporal)

	server.AwaitStatus(delivery, "exhausted")
	temporal.await(workflow, failed)
	temporal.awaitFound("DeliveryStatus='exhausted' AND ExecutionStatus='Failed'", 1)
	require.Len(t, receiver.Requests(), 3)

	server.Post("deliveries/"+delivery+"/retry", "").Is(202)
	require.Equal(t, "exhausted", server.AwaitField("deliveries/"+delivery, "attempt_count", "4").Text("status"))
	temporal.await(workflow, failed)

	// The customer moves and gets a new secret.
	server.Patch(endpoint.ID, `{"url":"`+moved.URL+`"}`)
	secret := server.Post("webhooks/"+endpoint.ID+"/rotate-secret", "").Is(200).Text("signing_secret")

	server.Post("deliveries/"+delivery+"/retry", "").Is(202)
	record := server.AwaitStatus(delivery, "success")
	require.JSONEq(t, `["scheduled","scheduled","scheduled","manual","manual"]`, record.Text("attempts.#.trigger"))
	request := moved.Await(1)[0]
	require.NoError(t, oracle.Verify("rialto", secret, request.Header, request.Body))
	server.Post("deliveries/"+delivery+"/retry", "").Refuses(409, "success")
}

func TestWhatStopsADeliveryClosesItsWorkflow(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule", "1h")
	temporal := operate(t, server.Temporal)
	for reason, stop := range map[string]func(org testkit.API, endpoint, delivery string){
		"endpoint was disabled": func(org testkit.API, endpoint, _ string) { org.Patch(endpoint, `{"enabled":false}`) },
		"endpoint was deleted":  func(org testkit.API, endpoint, _ string) { org.Do("DELETE", "webhooks/"+endpoint, "").Is(204) },
		"cancelled on request":  func(org testkit.API, _, delivery string) { org.Post("deliveries/"+delivery+"/cancel", "").Is(200) },
		"operator cancelled": func(org testkit.API, _, delivery string) {
			require.NoError(t, temporal.CancelWorkflow(t.Context(), "delivery-"+delivery, ""))
			org.AwaitStatus(delivery, "cancelled")
		},
	} {
		id, org := server.NewOrg()
		receiver := testkit.NewReceiver(t, 500)
		endpoint := org.Register(receiver.URL)
		delivery := server.Publish(`{}`, `"org_id":"`+id+`"`)
		org.AwaitStatus(delivery, "failed")

		stop(org, endpoint.ID, delivery)
		record := org.Get("deliveries/" + delivery)
		require.Equal(t, "cancelled", record.Text("status"))
		require.Contains(t, record.Text("last_error"), reason)
		temporal.await("delivery-"+delivery, cancelled)
		require.Len(t, receiver.Requests(), 1)
	}
}

func TestATerminatedWorkflowCancelsItsDelivery(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule", "3s,3s,3s,3s,3s,3s,3s,3s,3s,3s,3s,3s")
	server.Register(testkit.NewReceiver(t, 500).URL)
	delivery := server.Publish(`{}`)
	server.AwaitStatus(delivery, "failed")

	require.NoError(t, operate(t, server.Temporal).TerminateWorkflow(t.Context(), "delivery-"+delivery, "", "enough"))
	require.Contains(t, server.AwaitStatus(delivery, "cancelled").Text("last_error"), "terminated")
	require.JSONEq(t, `[["delivery.cancel","`+models.ActorTemporal+`"]]`, server.Get("audit?target_id="+delivery).Text("data.#.[action,actor]"))
}

func TestARetrySignalNeedsNoPayload(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule", "1h")
	server.Register(testkit.NewReceiver(t, 500).URL)
	delivery := server.Publish(`{}`)
	before := server.AwaitStatus(delivery, "failed")

	temporal := operate(t, server.Temporal)
	_, err := temporal.WorkflowService().SignalWorkflowExecution(t.Context(), &workflowservice.SignalWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &common.WorkflowExecution{WorkflowId: "delivery-" + delivery}, SignalName: "retry",
	})
	require.NoError(t, err)
	require.NoError(t, temporal.SignalWorkflow(t.Context(), "delivery-"+delivery, "", "retry", "please"))
	require.NoError(t, temporal.SignalWorkflow(t.Context(), "delivery-"+delivery, "", "retry", []byte("not JSON")))

	after := server.AwaitField("deliveries/"+delivery, "attempt_count", "4")
	require.Equal(t, "failed", after.Text("status"))
	require.Equal(t, before.Text("next_attempt_at"), after.Text("next_attempt_at"))
	temporal.await("delivery-"+delivery, running)
}

func TestInterruptLetsAnAttemptInFlightFinish(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	receiver := testkit.NewReceiver(t, 200)
	release := receiver.Hang()
	server.Register(receiver.URL)
	delivery := server.Publish(`{}`)
	receiver.Await(1)

	server.Signal(syscall.SIGINT)
	server.AwaitOutput("stopping")
	release()
	require.Zero(t, server.Wait())

	require.Equal(t, "success", server.Up().Get("deliveries/"+delivery).Text("status"))
	operate(t, server.Temporal).await("delivery-"+delivery, completed)
	require.Len(t, receiver.Requests(), 1)
}
