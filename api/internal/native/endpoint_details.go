package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// endpointDetailJSON is an endpoint as it is read or listed.
type endpointDetailJSON struct {
	endpointJSON
	ownerJSON
	LastFailure *failureJSON `json:"last_failure"`
}

type failureJSON struct {
	DeliveryID  uuid.UUID `json:"delivery_id"`
	AttemptedAt time.Time `json:"attempted_at"`
	StatusCode  *int      `json:"status_code"`
	Error       string    `json:"error"`
}

func viewFailure(a *models.Attempt) *failureJSON {
	if a == nil {
		return nil
	}
	return &failureJSON{DeliveryID: a.DeliveryID, AttemptedAt: a.AttemptedAt.UTC(), StatusCode: a.StatusCode, Error: a.Error}
}

// endpointDetails reads what it takes to show these endpoints, and returns their view function.
func endpointDetails(c *rest.Call, endpoints ...*service.Endpoint) (func(*service.Endpoint) endpointDetailJSON, error) {
	orgs, err := findOwners(c, endpoints, func(e *service.Endpoint) uuid.UUID { return e.OrgID })
	if err != nil {
		return nil, err
	}
	failures, err := c.Service.LastFailures(c.Ctx, endpoints)
	if err != nil {
		return nil, fmt.Errorf("reading the endpoints' last failures: %w", err)
	}
	return func(e *service.Endpoint) endpointDetailJSON {
		return endpointDetailJSON{endpointJSON: viewEndpoint(e), ownerJSON: orgs.view(e.OrgID), LastFailure: viewFailure(failures[e.ID])}
	}, nil
}

func listEndpoints(c *rest.Call) error {
	q := c.ReadQuery()
	failing := q.Switch("failing")
	page, err := q.Page()
	if err != nil {
		return err
	}
	if failing != nil && !*failing {
		return service.Invalid("failing", "can only be true; leave it out to list every endpoint")
	}
	list, err := c.Service.Endpoints(c.Ctx, c.Caller, service.EndpointFilter{Failing: failing != nil}, page)
	if err != nil {
		return fmt.Errorf("listing endpoints: %w", err)
	}
	view, err := endpointDetails(c, list.Rows...)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, view))
}

func getEndpoint(c *rest.Call) error {
	endpoint, err := c.Service.Endpoint(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	view, err := endpointDetails(c, endpoint)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, view(endpoint))
}
