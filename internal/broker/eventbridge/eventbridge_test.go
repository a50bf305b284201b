package eventbridge_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	events "github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/broker/cloudtest"
	"github.com/postrider-dev/postrider/internal/broker/eventbridge"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func busURL(name, endpoint string) string {
	return "eventbridge://" + cloudtest.Region + "/" + name + "?endpoint=" + endpoint
}

// newBus makes a bus with a rule that passes events on to a queue.
func newBus(t *testing.T, config aws.Config, endpoint string) brokertest.Queue {
	buses, queues, name := events.NewFromConfig(config), sqs.NewFromConfig(config), uuid.NewString()
	queue, err := queues.CreateQueue(t.Context(), &sqs.CreateQueueInput{QueueName: &name})
	require.NoError(t, err)
	_, err = buses.CreateEventBus(t.Context(), &events.CreateEventBusInput{Name: &name})
	require.NoError(t, err)
	pattern := `{"source":["postrider"],"detail-type":["` + testkit.EventType + `"]}`
	_, err = buses.PutRule(t.Context(), &events.PutRuleInput{Name: &name, EventBusName: &name, EventPattern: &pattern})
	require.NoError(t, err)
	arn := "arn:aws:sqs:" + cloudtest.Region + ":" + testkit.MotoAccount + ":" + name
	_, err = buses.PutTargets(t.Context(), &events.PutTargetsInput{Rule: &name, EventBusName: &name, Targets: []types.Target{{Id: &name, Arn: &arn}}})
	require.NoError(t, err)

	return brokertest.Queue{URL: busURL(name, endpoint), MissingURL: busURL("missing", endpoint), Auth: cloudtest.AWSKeys(), Read: func() []brokertest.Received {
		var all []brokertest.Received
		for _, message := range cloudtest.TakeFromSQS(t, queues, queue.QueueUrl) {
			detail := gjson.Get(*message.Body, "detail")
			received := brokertest.Received{Body: []byte(detail.Get("body").String())}
			require.NoError(t, json.Unmarshal([]byte(detail.Get("headers").Raw), &received.Attributes))
			require.JSONEq(t, string(received.Body), detail.Get("payload").Raw)
			all = append(all, received)
		}
		return all
	}}
}

func TestOnMoto(t *testing.T) {
	moto := testkit.NewMoto(t)
	relay := testkit.NewRelay(t, moto.Address())
	brokertest.Run(t, brokertest.Server{
		Kind: eventbridge.Destination, Stop: relay.Stop, Start: relay.Start,
		NewQueue: func(t *testing.T) brokertest.Queue {
			return newBus(t, cloudtest.AWSConfig(moto.URL()), "http://"+relay.Address())
		},
	})
}

const accepted = `{"FailedEntryCount":0,"Entries":[{"EventId":"1"}]}`

func isPut(r cloudtest.Request) bool {
	return strings.HasSuffix(r.Header.Get("X-Amz-Target"), ".PutEvents")
}

func TestARefusalIsFoundWhateverTheStatus(t *testing.T) {
	failed := func(code string) string {
		return `{"FailedEntryCount":1,"Entries":[{"ErrorCode":"` + code + `","ErrorMessage":"no"}]}`
	}
	for _, c := range []struct {
		status     int
		body, text string
		want       egress.Outcome
	}{
		{http.StatusOK, failed("ThrottlingException"), "ThrottlingException: no", egress.OutcomeRejected},
		{http.StatusOK, failed("AccessDeniedException"), "access was denied", egress.OutcomeAuth},
		{http.StatusOK, `{"FailedEntryCount":1,"Entries":[{}]}`, "does not confirm", egress.OutcomeConnection},
		{
			http.StatusBadRequest, `{"__type":"ValidationException","message":"Total size of the entries in the request is over the limit."}`,
			"too large", egress.OutcomeTooLarge,
		},
	} {
		stub := cloudtest.NewStub(t, func(r cloudtest.Request) (int, string) {
			if isPut(r) {
				return c.status, c.body
			}
			return http.StatusOK, "{}"
		})
		result := cloudtest.Open(t, eventbridge.Destination, "").Send(t.Context(), brokertest.Message(busURL("default", stub.URL), cloudtest.AWSKeys()))
		require.Equal(t, c.want, result.Outcome, result.Message)
		require.Contains(t, result.Message, c.text)
	}
}

// The stub does what AWS does, and moto does not.
func TestAMissingBusIsAFailureThoughItsEventsWouldBeAccepted(t *testing.T) {
	stub := cloudtest.NewStub(t, func(r cloudtest.Request) (int, string) {
		if isPut(r) {
			return http.StatusOK, accepted
		}
		return http.StatusBadRequest, `{"__type":"ResourceNotFoundException","message":"Event bus missing does not exist."}`
	})
	result := cloudtest.Open(t, eventbridge.Destination, "").Send(t.Context(), brokertest.Message(busURL("missing", stub.URL), cloudtest.AWSKeys()))
	require.Equal(t, egress.OutcomeRejected, result.Outcome)
	require.Contains(t, result.Message, "does not exist")
}

func TestTheURLChoosesTheSourceAndLeavesOutThePayload(t *testing.T) {
	stub := cloudtest.NewStub(t, cloudtest.Always(http.StatusOK, accepted))
	d := cloudtest.Open(t, eventbridge.Destination, "")
	message := brokertest.Message(busURL("default", stub.URL)+"&source=acme&payload=false", cloudtest.AWSKeys())
	for range 2 {
		require.Equal(t, egress.OutcomeSuccess, d.Send(t.Context(), message).Outcome)
	}
	require.Len(t, stub.Requests(), 3, "the bus is looked for once")
	entry := gjson.Get(stub.Requests()[1].Body, "Entries.0")
	require.Equal(t, "acme", entry.Get("Source").String())
	require.JSONEq(t, `{"headers":{"content-type":"application/json"},"body":"{\"i\":0}"}`, entry.Get("Detail").String())

	message.Event.Type = strings.Repeat("a", 129)
	require.Contains(t, d.Send(t.Context(), message).Message, "more than 128")
}

func TestTheURLIsChecked(t *testing.T) {
	cloudtest.Open(t, eventbridge.Destination, "").Refuses(t, map[string]string{
		"eventbridge://eu-west-1/a/b":                   "an event bus",
		"eventbridge://example.com/default":             "region",
		"eventbridge://eu-west-1/default?source=aws.s3": `"aws."`,
	})
}
