package leftover

import (
	"context"
	"fmt"
	"slices"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Plan is what pruning a profile does.
type Plan struct {
	// Unused names the types to remove.
	Unused []string
	Kept   []Kept
	// Endpoints have the profile's format, which they keep for life. Only their ids are of use.
	Endpoints []models.Endpoint
}

// Kept is a type of the profile that stays in the catalog.
type Kept struct {
	Name, Reason string
}

// Resolve returns the profile that nameOrFile stands for. If it is the name of one that has
// added types, its file is not needed: the result then has only its name.
func Resolve(ctx context.Context, records *store.Store, nameOrFile string) (*profile.Profile, error) {
	loaded, loadErr := profile.Load(nameOrFile)
	if loadErr == nil {
		return loaded, nil
	}
	types, err := records.EventTypesEver(ctx)
	if err != nil {
		return nil, err
	}
	if nameOrFile == "" || !slices.ContainsFunc(types, func(t models.EventType) bool { return origin(&t) == nameOrFile }) {
		return nil, loadErr
	}
	return &profile.Profile{Name: nameOrFile}, nil
}

// PlanPrune sorts the types of pruned into those that can go and those that cannot. It changes nothing.
// active is the server's profile, whose types stay, or nil if that is not known.
func PlanPrune(ctx context.Context, records *store.Store, pruned, active *profile.Profile) (*Plan, error) {
	if active != nil && active.Name == pruned.Name {
		return nil, fmt.Errorf("%s is the server's own --profile, so its next start would add the types again; "+
			"retire those that you do not want with DELETE /event-types/:name", pruned.Name)
	}
	types, err := records.EventTypes(ctx)
	if err != nil {
		return nil, err
	}
	endpoints, err := records.Subscriptions(ctx)
	if err != nil {
		return nil, err
	}
	plan := &Plan{}
	for _, t := range types {
		added := origin(&t, pruned) == pruned.Name
		var reason string
		switch {
		case !added && entryOf(pruned, t.Name) == nil:
			continue
		case !added:
			reason = "it was defined or changed by someone other than this profile"
		case active != nil && entryOf(active, t.Name) != nil:
			reason = "the profile " + active.Name + " has it too"
		default:
			reason, err = useOf(ctx, records, t.Name, endpoints)
			if err != nil {
				return nil, err
			}
		}
		if reason == "" {
			plan.Unused = append(plan.Unused, t.Name)
		} else {
			plan.Kept = append(plan.Kept, Kept{Name: t.Name, Reason: reason})
		}
	}
	plan.Endpoints = slices.DeleteFunc(endpoints, func(e models.Endpoint) bool { return e.Format != pruned.Name })
	return plan, nil
}

// useOf says what uses a type, or returns "". A subscription to everything is no use of any one type.
func useOf(ctx context.Context, records *store.Store, name string, endpoints []models.Endpoint) (string, error) {
	for _, endpoint := range endpoints {
		for _, pattern := range endpoint.EventTypes {
			if pattern != "*" && routing.Subscribed([]string{pattern}, name) {
				return fmt.Sprintf("the endpoint %s of the organization %s subscribes to %s", endpoint.ID, endpoint.OrgID, pattern), nil
			}
		}
	}
	published, err := records.HasEventsOfType(ctx, name)
	if err != nil || !published {
		return "", err
	}
	return "events of this type are stored", nil
}
