package temporalclient

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc/codes"

	"github.com/postrider-dev/postrider/workflows"
)

// BadAttribute is a search attribute of ours that a workflow must not set.
type BadAttribute struct {
	Name string
	// Problem completes a sentence about it, as in "is not registered".
	Problem string
}

// BadAttributes returns those of our search attributes that the namespace does not have as keywords.
func (t Target) BadAttributes(ctx context.Context) ([]BadAttribute, error) {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	types, err := t.listAttributes(ctx)
	if err != nil {
		return t.probeAttributes(ctx)
	}
	var bad []BadAttribute
	for _, name := range workflows.SearchAttributes() {
		kind, registered := types[name]
		switch {
		case !registered:
			bad = append(bad, BadAttribute{Name: name, Problem: "is not registered"})
		case kind != enums.INDEXED_VALUE_TYPE_KEYWORD:
			bad = append(bad, BadAttribute{Name: name, Problem: fmt.Sprintf("has the type %s, not Keyword", kind)})
		}
	}
	return bad, nil
}

func (t Target) listAttributes(ctx context.Context) (map[string]enums.IndexedValueType, error) {
	known, err := t.Client.OperatorService().ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: t.Namespace})
	if err != nil {
		return nil, fmt.Errorf("listing the search attributes: %w", err)
	}
	return known.GetCustomAttributes(), nil
}

// probeAttributes is for a cluster that denies the operator service, as Temporal Cloud does.
// It searches by each attribute with an operator that only keywords have.
func (t Target) probeAttributes(ctx context.Context) ([]BadAttribute, error) {
	var bad []BadAttribute
	for _, name := range workflows.SearchAttributes() {
		err := t.searchBy(ctx, name)
		switch {
		case codeOf(err) == codes.InvalidArgument:
			bad = append(bad, BadAttribute{Name: name, Problem: "is not registered as a Keyword"})
		case err != nil:
			return nil, fmt.Errorf("searching by %s: %w", name, err)
		}
	}
	return bad, nil
}

// searchPause is the wait after Temporal has refused a search for its rate, which by default is 10 a second.
const searchPause = 250 * time.Millisecond

func (t Target) searchBy(ctx context.Context, attribute string) error {
	request := &workflowservice.ListWorkflowExecutionsRequest{
		Namespace: t.Namespace, PageSize: 1, Query: fmt.Sprintf("WorkflowId = 'none' AND %s STARTS_WITH 'none'", attribute),
	}
	for {
		_, err := t.Client.WorkflowService().ListWorkflowExecutions(ctx, request)
		if codeOf(err) != codes.ResourceExhausted {
			return err
		}
		select {
		case <-time.After(searchPause):
		case <-ctx.Done():
			return err
		}
	}
}

// RegisterAttributes adds those of our search attributes that the namespace lacks.
func (t Target) RegisterAttributes(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	types, err := t.listAttributes(ctx)
	if err != nil {
		return err
	}
	// One at a time, so that a namespace with room for only some gets those.
	var failures error
	for _, name := range workflows.SearchAttributes() {
		if _, registered := types[name]; registered {
			continue
		}
		_, err := t.Client.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{
			Namespace: t.Namespace, SearchAttributes: map[string]enums.IndexedValueType{name: enums.INDEXED_VALUE_TYPE_KEYWORD},
		})
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("adding the search attribute %s: %w", name, err))
		}
	}
	return failures
}
