// Package eventbridge owns Amazon EventBridge as a destination. A bus is eventbridge://REGION/NAME.
package eventbridge

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/awsclient"
	"github.com/postrider-dev/postrider/internal/destination"
)

const (
	sourceParameter  = "source"
	payloadParameter = "payload"
	defaultSource    = "postrider"
	maxSourceBytes   = 256
	maxTypeBytes     = 128
	// busCheckInterval is how long a bus that was found is taken to exist.
	busCheckInterval = time.Minute
)

// Destination puts each delivery on a bus, with the event's type as its detail-type.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: "eventbridge", Name: "Amazon EventBridge", Auth: awsclient.AuthTypes(), NeedsAuth: true,
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Region", Example: "eu-west-1"},
			{Name: destination.FieldPath, Label: "Event bus", Example: "default"},
			{Name: sourceParameter, Label: "Source", Example: defaultSource, Optional: true},
			{Name: payloadParameter, Label: "Add the body as JSON, for rules", Optional: true, Choices: []string{"true", "false"}},
		},
	},
	Cloud: true, CheckURL: checkURL, CheckAuth: awsclient.CheckAuth, Open: open,
}

var pathPattern = regexp.MustCompile(`^/[\w.-]{1,256}$`)

func checkURL(address *url.URL) error {
	source := address.Query().Get(sourceParameter)
	switch {
	case !pathPattern.MatchString(address.Path):
		return errors.New("the URL must name an event bus, as in eventbridge://eu-west-1/default")
	case len(source) > maxSourceBytes || strings.HasPrefix(source, "aws."):
		return errors.New(`the URL's source may have at most 256 bytes, and must not start with "aws."`)
	default:
		return awsclient.CheckRegion(address.Host)
	}
}

type sender struct {
	client      *eventbridge.Client
	bus, source string
	withPayload bool
	// checkedAt is when the bus was last looked for without a failure, or nil.
	checkedAt atomic.Pointer[time.Time]
}

func open(ctx context.Context, target *broker.Target) (broker.Client, error) {
	config, err := awsclient.Config(ctx, target, target.URL.Host)
	if err != nil {
		return nil, err
	}
	query := target.URL.Query()
	return &sender{
		client: eventbridge.NewFromConfig(config), bus: strings.TrimPrefix(target.URL.Path, "/"),
		source: cmp.Or(query.Get(sourceParameter), defaultSource), withPayload: query.Get(payloadParameter) != "false",
	}, nil
}

func (s *sender) Send(ctx context.Context, message destination.Message) error {
	if len(message.Event.Type) > maxTypeBytes {
		return broker.Rejected("EventBridge takes no event type of more than %d characters", maxTypeBytes)
	}
	detail, err := detailOf(message, s.withPayload)
	if err != nil {
		return err
	}
	if err := s.checkBus(ctx); err != nil {
		return err
	}
	put, err := s.client.PutEvents(ctx, &eventbridge.PutEventsInput{Entries: []types.PutEventsRequestEntry{{
		EventBusName: &s.bus, Source: &s.source, DetailType: aws.String(message.Event.Type), Time: aws.Time(message.Event.Timestamp), Detail: &detail,
	}}})
	if err != nil {
		return awsclient.Explain(err, len(detail))
	}
	if len(put.Entries) != 1 {
		return awsclient.ErrNoReceipt
	}
	// An entry's failure comes in a response with the status 200.
	entry := put.Entries[0]
	switch {
	case aws.ToString(entry.ErrorCode) != "":
		return awsclient.Refusal(http.StatusOK, *entry.ErrorCode, aws.ToString(entry.ErrorMessage), len(detail))
	case put.FailedEntryCount > 0 || aws.ToString(entry.EventId) == "":
		return awsclient.ErrNoReceipt
	default:
		return nil
	}
}

// checkBus is needed because EventBridge acknowledges an event for a bus that does not exist, and drops it.
func (s *sender) checkBus(ctx context.Context) error {
	if last := s.checkedAt.Load(); last != nil && time.Since(*last) < busCheckInterval {
		return nil
	}
	_, err := s.client.DescribeEventBus(ctx, &eventbridge.DescribeEventBusInput{Name: &s.bus})
	if err != nil {
		return awsclient.Explain(err, 0)
	}
	s.checkedAt.Store(aws.Time(time.Now()))
	return nil
}

// Close has nothing to do: the connections are the target's.
func (*sender) Close() {}
