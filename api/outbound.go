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
func (s *server) viewOutbound(c *call, endpoint *service.Endpoint) (outboundJSON, error) {
	view := outboundJSON{&endpoint.URL, orNull(endpoint.SigningSecret), []string{}, true}
	types, err := s.service.EventTypes(c.ctx, c.caller)
	for _, t := range types {
		if routing.Subscribed(endpoint.EventTypes, t.Name) {
			view.SubscribedEventTypes = append(view.SubscribedEventTypes, t.Name)
		}
	}
	return view, err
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
	endpoint, err := s.service.PutSoleEndpoint(c.ctx, c.caller, *url, *types)
	if refusal, ok := errors.AsType[*service.Error](err); ok && refusal.Field == "eventTypes" {
		refusal.Field = typesField
	}
	if err != nil {
		return err
	}
	view, err := s.viewOutbound(c, endpoint)
	if err != nil {
		return err
	}
	return answer(c, http.StatusOK, view)
}

func (s *server) getOutbound(c *call) error {
	endpoint, err := s.service.SoleEndpoint(c.ctx, c.caller)
	var view outboundJSON
	if endpoint != nil {
		if view, err = s.viewOutbound(c, endpoint); slices.Contains(endpoint.EventTypes, "*") {
			view.SubscribedEventTypes = nil
		}
	}
	if err != nil {
		return err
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
