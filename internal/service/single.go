package service

import (
	"context"

	"github.com/postrider-dev/postrider/internal/store"
)

// SingleEndpoint returns the endpoint of an organization whose clients know of only one, or nil. Of several it is the newest.
func (s *Service) SingleEndpoint(ctx context.Context, caller Caller) (*Endpoint, error) {
	found, err := s.store.Endpoints(ctx, store.Scope{OrgID: caller.OrgID}, store.Page{Limit: 1})
	if err != nil || len(found.Rows) == 0 {
		return nil, err
	}
	return s.redactFor(caller, &found.Rows[0]), nil
}

// PutSingleEndpoint creates that endpoint or replaces its URL and event types. A new URL gets a new secret.
func (s *Service) PutSingleEndpoint(ctx context.Context, caller Caller, target string, eventTypes []string) (*Endpoint, error) {
	in := EndpointInput{URL: &target, EventTypes: &eventTypes, Enabled: new(true)}
	endpoint, err := s.putSingle(ctx, caller, in)
	if hasCode(err, CodeEndpointLimit) {
		// Another request has just created it, and perhaps its organization, so this one replaces it.
		caller, err = s.createEntered(ctx, caller)
		if err != nil {
			return nil, err
		}
		return s.putSingle(ctx, caller, in)
	}
	return endpoint, err
}

func (s *Service) putSingle(ctx context.Context, caller Caller, in EndpointInput) (*Endpoint, error) {
	current, err := s.SingleEndpoint(ctx, caller)
	if err != nil {
		return nil, err
	}
	if current == nil {
		return s.CreateEndpoint(ctx, caller, in, "")
	}
	return s.update(ctx, caller, current.ID, in, true)
}
