package portal

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type failingData struct {
	Rows []*service.Endpoint
	// Causes holds each endpoint's last failed attempt, unless that has been purged.
	Causes map[uuid.UUID]*models.Attempt
	Orgs   knownOrgs
	Pager  pager
}

func (v *visit) failingPage() error {
	caller, err := v.caller.AcrossOrgs()
	if err != nil {
		return err
	}
	list, err := v.service.Endpoints(v.ctx, caller, service.EndpointFilter{Failing: true}, v.page())
	if err != nil {
		return fmt.Errorf("listing failing endpoints: %w", err)
	}
	data := failingData{Rows: list.Rows, Pager: v.pager(v.path("admin/failing"), list.NextCursor)}
	data.Causes, err = v.service.LastFailures(v.ctx, list.Rows)
	if err != nil {
		return fmt.Errorf("reading why the endpoints fail: %w", err)
	}
	data.Orgs, err = v.readOrgs(collect.Map(list.Rows, func(e *service.Endpoint) uuid.UUID { return e.OrgID }))
	if err != nil {
		return err
	}
	return render(v, "failing", data)
}
