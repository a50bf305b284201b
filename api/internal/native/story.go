package native

import (
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type storyJSON struct {
	Event    bareEventJSON `json:"event"`
	Summary  *string       `json:"summary"`
	Fix      service.Fix   `json:"fix"`
	Outcomes []outcomeJSON `json:"outcomes"`
}

type outcomeJSON struct {
	EndpointID         uuid.UUID          `json:"endpoint_id"`
	EndpointExternalID *string            `json:"endpoint_external_id"`
	EndpointName       string             `json:"endpoint_name"`
	EndpointURL        string             `json:"endpoint_url"`
	EndpointEventTypes []string           `json:"endpoint_event_types"`
	State              service.State      `json:"state"`
	Reason             *models.SkipReason `json:"reason"`
	Summary            string             `json:"summary"`
	Cause              *auditEntryJSON    `json:"cause"`
	CauseSummary       *string            `json:"cause_summary"`
	Fix                service.Fix        `json:"fix"`
	FixDeliveryID      *uuid.UUID         `json:"fix_delivery_id"`
	FixField           *string            `json:"fix_field"`
	Deliveries         []deliveryJSON     `json:"deliveries"`
}

func viewStory(s *service.Story) storyJSON {
	orgs := owners{s.Event.OrgID: s.Organization}
	return storyJSON{
		Event:    orgs.viewBareEvent(s.Event),
		Summary:  rest.OrNull(s.Summary),
		Fix:      s.Fix,
		Outcomes: rest.ViewAll(s.Outcomes, orgs.viewOutcome),
	}
}

func (o owners) viewOutcome(outcome service.Outcome) outcomeJSON {
	view := outcomeJSON{
		EndpointID:         outcome.Endpoint.ID,
		EndpointExternalID: rest.OrNull(outcome.Endpoint.ExternalID),
		EndpointName:       outcome.Endpoint.Name,
		EndpointURL:        outcome.Endpoint.URL,
		EndpointEventTypes: rest.OrEmpty(outcome.Endpoint.EventTypes),
		State:              outcome.State,
		Reason:             rest.OrNull(outcome.Reason),
		Summary:            outcome.Summary,
		CauseSummary:       rest.OrNull(outcome.CauseSummary),
		Fix:                outcome.Fix,
		FixDeliveryID:      outcome.FixDeliveryID,
		FixField:           rest.OrNull(outcome.FixField),
		Deliveries:         rest.ViewAll(outcome.Deliveries, viewDelivery),
	}
	if outcome.Cause != nil {
		view.Cause = new(o.viewAuditEntry(*outcome.Cause))
	}
	return view
}

func getStory(c *rest.Call) error {
	if err := c.ReadQuery().Done(); err != nil {
		return err
	}
	story, err := c.Service.Story(c.Ctx, c.Caller, c.Service.EventID(c.Caller, c.Ref))
	if err != nil {
		return fmt.Errorf("reading the event's story: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewStory(story))
}
