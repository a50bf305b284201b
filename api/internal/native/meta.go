package native

import (
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/postrider-dev/postrider/api/internal/openapi"
	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

type statusJSON struct {
	Status string `json:"status"`
}

func health(c *rest.Call) error {
	if c.Healthy != nil {
		if err := c.Healthy(); err != nil {
			return service.Refuse(service.CodeUnavailable, "%s", err)
		}
	}
	return rest.Respond(c, http.StatusOK, statusJSON{Status: "ok"})
}

func ready(c *rest.Call) error {
	if err := c.CheckReady(); err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, statusJSON{Status: "ready"})
}

func metrics(c *rest.Call) error {
	c.Metrics.ServeHTTP(c.Writer, c.Request)
	return nil
}

func openAPIDocument(c *rest.Call) error {
	types, err := c.Service.PublicEventTypes(c.Ctx)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	document, err := openapi.Build(openapi.Source{
		Version:     c.Version,
		Dialects:    c.Dialects,
		Profile:     c.Service.Profile(),
		EventTypes:  types,
		CatalogPath: Prefix + "/event-types",
		PublicURL:   c.Service.PublicURL(),
	})
	if err != nil {
		return fmt.Errorf("building the OpenAPI document: %w", err)
	}
	return rest.Respond(c, http.StatusOK, document)
}

func listEgressIPs(c *rest.Call) error {
	return rest.Respond(c, http.StatusOK, rest.ViewUnpaged(c.Service.EgressIPs(), netip.Addr.String))
}

type linkJSON struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}

func viewLink(link service.Pass) linkJSON {
	return linkJSON{URL: link.Value, ExpiresAt: link.ExpiresAt}
}

func createPortalLink(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	readOnly := f.Restriction("read_only")
	if err := f.Done(); err != nil {
		return err
	}
	link, err := c.Service.PortalLink(c.Ctx, c.Caller, readOnly)
	if err != nil {
		return fmt.Errorf("creating the portal link: %w", err)
	}
	return rest.Respond(c, http.StatusCreated, viewLink(link))
}
