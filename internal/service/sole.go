package service

import (
	"context"
	"errors"

	"github.com/postrider-dev/postrider/internal/store"
)

// SoleEndpoint returns the endpoint of an organization whose clients know of only one, or nil. Of several it is the newest.
func (s *Service) SoleEndpoint(ctx context.Context, caller Caller) (*Endpoint, error) {
	found, err := s.store.Endpoints(ctx, store.Scope{OrgID: caller.OrgID}, store.Page{Limit: 1})
	if err != nil || len(found.Rows) == 0 {
		return nil, err
	}
	return s.show(&found.Rows[0]), nil
}

// PutSoleEndpoint creates that endpoint or replaces its URL and event types. A new URL gets a new secret.
func (s *Service) PutSoleEndpoint(ctx context.Context, caller Caller, url string, eventTypes []string) (*Endpoint, error) {
	in := EndpointInput{URL: &url, EventTypes: &eventTypes, Enabled: new(true)}
	for raced := false; ; raced = true {
		current, err := s.SoleEndpoint(ctx, caller)
		if err != nil {
			return nil, err
		}
		if current != nil {
			return s.update(ctx, caller, current.ID, in, true)
		}
		created, err := s.CreateEndpoint(ctx, caller, in, "")
		if refusal, ok := errors.AsType[*Error](err); raced || !ok || refusal.Code != CodeEndpointLimit {
			return created, err
		}
	}
}
