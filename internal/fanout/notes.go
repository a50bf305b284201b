package fanout

import (
	"fmt"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/models"
)

// A note stays with its delivery and is copied to each attempt, so it is worded to remain true.

func noteDeferred(delivery *models.Delivery, endpoint *models.Endpoint) {
	what := "filter and transform"
	if endpoint.Transform == "" {
		what = "filter"
	} else if endpoint.Filter == "" {
		what = "transform"
	}
	delivery.AddNote(fmt.Sprintf("The event's request had used up its budget for expressions, so running the endpoint's %s "+
		"was put off until the first attempt.", what))
}

// noteFailed leaves out the error, which may quote the data.
func noteFailed(delivery *models.Delivery) {
	if expression := models.FailedExpression(delivery.LastError); expression != "" {
		delivery.AddNote(fmt.Sprintf("The endpoint's %s failed when this delivery was made, so the event was kept without a body. "+
			"Attempts run the expressions that the endpoint has by then, and send nothing until they work.", expression))
	}
}

// noteTest says where a test event takes another path than a real one of its type would.
func noteTest(delivery *models.Delivery, endpoint *models.Endpoint, event *models.Event) {
	if !routing.Subscribed(endpoint.EventTypes, event.Type) {
		delivery.AddNote("This test event is of a type that the endpoint does not subscribe to.")
	}
	if len(endpoint.Channels) > 0 {
		delivery.AddNote("This test event has no channel; a real one needs one of the endpoint's.")
	}
	if endpoint.Filter != "" {
		delivery.AddNote("The endpoint's filter was not run on this test event; a real one must pass it.")
	}
	if endpoint.Ordered {
		delivery.AddNote("This test event did not wait for earlier deliveries, as a real one does on an ordered endpoint.")
	}
}

// noteUntransformed may quote err, since a test event's data is Postrider's own.
func noteUntransformed(delivery *models.Delivery, err error) {
	delivery.AddNote(fmt.Sprintf("This test event has the format's usual body, because %v. "+
		"A real event on which it fails is not sent.", err))
}
