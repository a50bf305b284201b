package api

import (
	"errors"
	"net/http"
	"slices"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// The outbound routes are for clients that know one endpoint per organization, and spell fields in camel case.

type outboundJSON struct {
	URL                  *string  `json:"url"`
	SigningSecret        *string  `json:"signingSecret"`
	SubscribedEventTypes []string `json:"subscribedEventTypes"`
	IsConfigured         bool     `json:"isConfigured"`
}

// viewOutbound names the subscribed types one by one, since these clients know no patterns.
func viewOutbound(endpoint *service.Endpoint, types []models.EventType) outboundJSON {
	view := outboundJSON{&endpoint.URL, orNull(endpoint.SigningSecret), []string{}, true}
	for _, t := range types {
		if routing.Subscribed(endpoint.EventTypes, t.Name) {
			view.SubscribedEventTypes = append(view.SubscribedEventTypes, t.Name)
		}
	}
	return view
}

func (s *server) putOutbound(c *call) error {
	const typesField = "subscribedEventTypes"
	f := c.body(maxBody)
	url, types := f.text("url"), optional[[]string](f, typesField, listOfStrings)
	if err := f.done("signingSecret", "isConfigured"); err != nil {
		return err
	}
	if url == nil {
		return service.Invalid("url", "is required")
	}
	if types == nil {
		types = &[]string{"*"}
	}
	// Read first: once a new secret is stored, nothing may keep it from being shown.
	catalog, err := s.service.EventTypes(c.ctx, c.caller)
	if err != nil {
		return err
	}
	endpoint, err := s.service.PutSoleEndpoint(c.ctx, c.caller, *url, *types)
	if refusal, ok := errors.AsType[*service.Error](err); ok && refusal.Field == "eventTypes" {
		refusal.Field = typesField
	}
	if err != nil {
		return err
	}
	return answer(c, http.StatusOK, viewOutbound(endpoint, catalog))
}

func (s *server) getOutbound(c *call) error {
	endpoint, err := s.service.SoleEndpoint(c.ctx, c.caller)
	if err != nil {
		return err
	}
	if endpoint == nil {
		return answer(c, http.StatusOK, outboundJSON{})
	}
	catalog, err := s.service.EventTypes(c.ctx, c.caller)
	if err != nil {
		return err
	}
	view := viewOutbound(endpoint, catalog)
	if slices.Contains(endpoint.EventTypes, "*") {
		view.SubscribedEventTypes = nil
	}
	return answer(c, http.StatusOK, view)
}

func (s *server) testOutbound(c *call) error {
	endpoint, err := s.service.SoleEndpoint(c.ctx, c.caller)
	if err != nil {
		return err
	}
	if endpoint == nil {
		return service.Refuse(service.CodeConflict, "no endpoint is configured; PUT /webhooks/outbound first")
	}
	c.id = endpoint.ID
	return s.testEndpoint(c)
}

type outboundTypeJSON struct {
	Name        string `json:"name"`
	EventType   string `json:"eventType"`
	Description string `json:"description"`
}

func (s *server) listOutboundCatalog(c *call) error {
	view := func(t models.EventType) outboundTypeJSON { return outboundTypeJSON{t.Name, t.Name, t.Description} }
	return reply(c, http.StatusOK, viewWhole(view))(s.service.EventTypes(c.ctx, c.caller))
}
