package alert

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/urlmask"
	"github.com/postrider-dev/postrider/models"
)

// maxDescribed is how many endpoints a mail describes. It only counts the rest.
const maxDescribed = 10

// worstFirst is the order of the endpoints in a mail.
var worstFirst = []state{stateDisabled, stateFailing, stateRecovered}

// report is what one alert says. It holds nothing that may not go into a mail.
type report struct {
	Organization string
	At           time.Time
	// Counts are of all the endpoints that have news.
	Counts    map[state]int
	Endpoints []endpointReport
	// Others is how many endpoints are counted and not described.
	Others        int
	EndpointsLink string
}

// endpointReport is the news of one endpoint.
type endpointReport struct {
	outage
	Name, URL string
	Enabled   bool
	// DisabledReason is empty unless Postrider disabled the endpoint, and it has not been enabled since.
	DisabledReason   string
	Cause            string
	Missed           missed
	Link, ReplayLink string
}

// readReport describes news. It leaves out the endpoints that have been deleted.
func (a *Alerter) readReport(ctx context.Context, org *models.Organization, news []outage) (*report, error) {
	var live []uuid.UUID
	if err := a.db.Read(ctx).Model(&models.Endpoint{}).Where("org_id = ? AND deleted_at IS NULL", org.ID).Pluck("id", &live).Error; err != nil {
		return nil, fmt.Errorf("reading the endpoints: %w", err)
	}
	news = slices.DeleteFunc(slices.Clone(news), func(o outage) bool { return !slices.Contains(live, o.EndpointID) })
	slices.SortStableFunc(news, func(x, y outage) int { return slices.Index(worstFirst, x.State) - slices.Index(worstFirst, y.State) })

	r := &report{
		Organization: org.Name, At: a.db.Now(), Counts: map[state]int{},
		EndpointsLink: a.config.PortalURL + "/orgs/" + org.ID.String() + "/endpoints",
	}
	for _, o := range news {
		if len(r.Endpoints) == maxDescribed {
			r.Counts[o.State]++
			r.Others++
			continue
		}
		described, err := a.describe(ctx, o, r.EndpointsLink)
		if errors.Is(err, store.ErrNotFound) {
			continue // it has just been deleted
		}
		if err != nil {
			return nil, fmt.Errorf("describing endpoint %s: %w", o.EndpointID, err)
		}
		r.Counts[o.State]++
		r.Endpoints = append(r.Endpoints, described)
	}
	return r, nil
}

func (a *Alerter) describe(ctx context.Context, o outage, endpointsLink string) (endpointReport, error) {
	endpoint, err := a.config.Store.Endpoint(ctx, store.Scope{OrgID: o.OrgID}, o.EndpointID)
	if err != nil {
		return endpointReport{}, err
	}
	failures, err := a.config.Store.LastFailures(ctx, []uuid.UUID{o.EndpointID})
	if err != nil {
		return endpointReport{}, err
	}
	lost, err := a.countMissed(ctx, o)
	if err != nil {
		return endpointReport{}, err
	}
	link := endpointsLink + "/" + o.EndpointID.String()
	described := endpointReport{
		outage: o, Name: endpoint.Name, URL: urlmask.URL(endpoint.URL), Enabled: endpoint.Enabled,
		Cause: cause(failures[o.EndpointID]), Missed: lost,
		Link: link, ReplayLink: link + "/recover?since=" + lost.Since.UTC().Truncate(time.Minute).Format(time.RFC3339),
	}
	if !slices.Contains(reasonsOfUsers, endpoint.DisabledReason) {
		described.DisabledReason = endpoint.DisabledReason
	}
	return described, nil
}
