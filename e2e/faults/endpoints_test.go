package faults

import (
	"fmt"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// endpointPlan says how an endpoint is set up. Within an organization each has its own event type,
// so an event has exactly one delivery.
type endpointPlan struct {
	organization int
	eventType    string
	ordered      bool
	concurrency  int
}

var endpointPlans = []endpointPlan{
	{organization: 0, eventType: "kyc.session.approved", concurrency: 16},
	{organization: 0, eventType: "kyc.session.created", concurrency: 16, ordered: true},
	{organization: 1, eventType: "kyc.session.approved", concurrency: 16},
	{organization: 1, eventType: "kyc.session.created", concurrency: 4, ordered: true},
	{organization: 2, eventType: "kyc.session.approved", concurrency: 32},
}

// endpoint is a registered plan. The rest of the run knows it by its index in endpointPlans.
type endpoint struct {
	endpointPlan
	name, id, org string
}

func registerEndpoints(admin testkit.API, r *receiver) []endpoint {
	var endpoints []endpoint
	orgs := map[int]string{}
	for i, plan := range endpointPlans {
		if orgs[plan.organization] == "" {
			orgs[plan.organization], _ = admin.NewOrg()
		}
		org := orgs[plan.organization]
		settings := fmt.Sprintf(`"eventTypes":[%q],"ordered":%t,"max_concurrency":%d`, plan.eventType, plan.ordered, plan.concurrency)
		registered := admin.With("X-Org-Id", org).Register(r.url(i), settings)
		r.serve(i, registered.Secret)
		name := fmt.Sprintf("endpoint %d (%s, ordered: %t)", i, registered.ID, plan.ordered)
		endpoints = append(endpoints, endpoint{endpointPlan: plan, name: name, id: registered.ID, org: org})
	}
	return endpoints
}
