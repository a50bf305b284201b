package outbound

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type endpointJSON struct {
	URL                  *string  `json:"url"`
	SigningSecret        *string  `json:"signingSecret"`
	SubscribedEventTypes []string `json:"subscribedEventTypes"`
	IsConfigured         bool     `json:"isConfigured"`
}

// viewEndpoint lists each subscribed type by name, because these clients do not understand patterns.
func viewEndpoint(c *rest.Call, endpoint *service.Endpoint, types []models.EventType) endpointJSON {
	view := endpointJSON{
		URL:                  &endpoint.URL,
		SigningSecret:        rest.OrNull(endpoint.SigningSecret),
		SubscribedEventTypes: []string{},
		IsConfigured:         true,
	}
	for _, t := range types {
		if routing.Subscribed(endpoint.EventTypes, t.Name) {
			view.SubscribedEventTypes = append(view.SubscribedEventTypes, t.Name)
		}
	}
	if c.Service.AcceptsUnknownTypes() {
		// Without the types that are still to come, a client that sends this list back would unsubscribe from them.
		for _, pattern := range endpoint.EventTypes {
			if pattern != "*" && !routing.IsPrefix(pattern) && !slices.Contains(view.SubscribedEventTypes, pattern) {
				view.SubscribedEventTypes = append(view.SubscribedEventTypes, pattern)
			}
		}
	}
	return view
}

func putEndpoint(c *rest.Call) error {
	const typesField = "subscribedEventTypes"
	f := c.ReadBody(rest.MaxBodyBytes)
	url := f.Text("url")
	types := f.Strings(typesField)
	if err := f.Done("signingSecret", "isConfigured"); err != nil {
		return err
	}
	if url == nil {
		return service.Invalid("url", "is required")
	}
	if types == nil {
		types = &[]string{"*"}
	}
	// The catalog is read first. A new secret is shown only once, so nothing may fail after it is stored.
	catalog, err := c.Service.EventTypes(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	endpoint, err := c.Service.PutSingleEndpoint(c.Ctx, c.Caller, *url, *types)
	if fieldErr, ok := errors.AsType[*service.Error](err); ok && fieldErr.Field == "eventTypes" {
		fieldErr.Field = typesField
	}
	if err != nil {
		return fmt.Errorf("saving the endpoint: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewEndpoint(c, endpoint, catalog))
}

func getEndpoint(c *rest.Call) error {
	endpoint, err := c.Service.SingleEndpoint(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	if endpoint == nil {
		return rest.Respond(c, http.StatusOK, endpointJSON{})
	}
	catalog, err := c.Service.EventTypes(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	view := viewEndpoint(c, endpoint, catalog)
	if slices.Contains(endpoint.EventTypes, "*") {
		view.SubscribedEventTypes = nil
	}
	return rest.Respond(c, http.StatusOK, view)
}

type testJSON struct {
	EventID    uuid.UUID `json:"event_id"`
	DeliveryID uuid.UUID `json:"delivery_id"`
}

func testEndpoint(c *rest.Call) error {
	endpoint, err := c.Service.SingleEndpoint(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	if endpoint == nil {
		return service.Refuse(service.CodeConflict, "no endpoint is configured; create one with PUT /webhooks/outbound")
	}
	c.ID = endpoint.ID // The request's log line names the endpoint.
	if err := c.ReadBody(rest.MaxBodyBytes).Done(); err != nil {
		return err
	}
	receipt, err := c.Service.SendTest(c.Ctx, c.Caller, endpoint.ID)
	if err != nil {
		return fmt.Errorf("sending a test event: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, testJSON{EventID: receipt.EventID, DeliveryID: receipt.DeliveryIDs[0]})
}
