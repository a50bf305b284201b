// Package demo owns what `postrider demo` shows: it starts two receivers, publishes sample events and prints each attempt.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	pollInterval = 200 * time.Millisecond
	// eventPause is the pause between events, which gives the user time to read.
	eventPause = 600 * time.Millisecond
)

var eventTypes = []string{"kyc.session.approved", "subscription.funded", "shares.issued"}

// session is one run of the demo.
type session struct {
	service   *service.Service
	admin     service.Caller
	out       io.Writer
	receivers map[uuid.UUID]*receiver
	// printed counts each delivery's attempts that have been shown.
	printed map[uuid.UUID]int
}

// Run publishes a few events and retries one manually, then prints each attempt until ctx ends.
// The service has the rialto profile. workflowURL links to a workflow in the Web UI.
func Run(ctx context.Context, s *service.Service, workflowURL func(id string) string, out io.Writer) error {
	run := &session{service: s, admin: s.Admin(), out: out, receivers: map[uuid.UUID]*receiver{}, printed: map[uuid.UUID]int{}}
	fmt.Fprintln(out, "Two receivers, each checking every signature:")
	for _, r := range []*receiver{
		{name: "healthy", about: "responds with 200"},
		{name: "flaky", about: "responds with 503 the first time it sees a delivery", flaky: true},
	} {
		stop, err := run.add(ctx, r)
		if err != nil {
			return err
		}
		defer stop()
	}
	deliveries, err := run.publish(ctx)
	if err != nil {
		return err
	}

	at := slices.IndexFunc(deliveries, func(d models.Delivery) bool { return d.Status == models.StatusFailed })
	if at < 0 {
		return errors.New("the flaky receiver has no failed delivery to retry")
	}
	chosen := deliveries[at]
	fmt.Fprintf(out, "\nRetrying %s manually, with a signal to its workflow:\n", chosen.EventType)
	if _, err := s.Retry(ctx, run.admin, chosen.ID); err != nil {
		return fmt.Errorf("retry a delivery: %w", err)
	}
	if _, err := run.watch(ctx, func(d models.Delivery) bool { return d.ID == chosen.ID && d.AttemptCount < 2 }); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nView the workflow: %s\n", workflowURL(chosen.WorkflowID()))
	fmt.Fprintln(out, "\nThe other two failed deliveries are retried automatically after 30 s. Ctrl-C stops the demo and deletes its data.")
	_, err = run.watch(ctx, func(models.Delivery) bool { return true })
	return err
}

func (s *session) add(ctx context.Context, r *receiver) (stop func(), err error) {
	r.secret = s.service.Profile().Format.NewSecret()
	url, stop, err := r.listen()
	if err != nil {
		return nil, fmt.Errorf("start the %s receiver: %w", r.name, err)
	}
	endpoint, err := s.service.CreateEndpoint(ctx, s.admin, service.EndpointInput{URL: &url, Name: &r.name, Description: new("It " + r.about + ".")}, r.secret)
	if err != nil {
		stop()
		return nil, fmt.Errorf("create the %s endpoint: %w", r.name, err)
	}
	s.receivers[endpoint.ID] = r
	fmt.Fprintf(s.out, "  %-8s %s  %s\n", r.name, url, r.about)
	return stop, nil
}

func (s *session) publish(ctx context.Context) (deliveries []models.Delivery, err error) {
	for _, t := range s.service.Profile().Catalog {
		if !slices.Contains(eventTypes, t.Name) {
			continue
		}
		fmt.Fprintf(s.out, "\nPublishing %s\n", t.Name)
		if _, err := s.service.Publish(ctx, s.admin, "", service.EventInput{Type: t.Name, Data: schema.Example(t.Schema)}); err != nil {
			return nil, fmt.Errorf("publish %s: %w", t.Name, err)
		}
		deliveries, err = s.watch(ctx, func(d models.Delivery) bool { return d.Status == models.StatusPending })
		if err != nil {
			return nil, err
		}
		time.Sleep(eventPause)
	}
	return deliveries, nil
}

// watch prints new attempts for as long as some delivery is awaited, and returns the deliveries.
func (s *session) watch(ctx context.Context, awaited func(models.Delivery) bool) ([]models.Delivery, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollInterval):
		}
		list, err := s.service.Deliveries(ctx, s.admin, service.DeliveryFilter{}, service.Page{})
		if err != nil {
			return nil, fmt.Errorf("list the deliveries: %w", err)
		}
		for _, d := range slices.Backward(list.Rows) {
			if d.AttemptCount > s.printed[d.ID] {
				if err := s.print(ctx, d.ID); err != nil {
					return nil, err
				}
			}
		}
		if !slices.ContainsFunc(list.Rows, awaited) {
			return list.Rows, nil
		}
	}
}

func (s *session) print(ctx context.Context, id uuid.UUID) error {
	d, err := s.service.Delivery(ctx, s.admin, id)
	if err != nil {
		return fmt.Errorf("read delivery %s: %w", id, err)
	}
	for _, attempt := range d.Attempts[s.printed[id]:] {
		name, response := "yours", "no response"
		if attempt.StatusCode != nil {
			response = fmt.Sprintf("HTTP %d", *attempt.StatusCode)
		}
		if r := s.receivers[d.EndpointID]; r != nil {
			name = r.name
			response += ", " + attempt.ResponseBody
		}
		status := string(d.Status)
		if d.Status == models.StatusFailed {
			status += ", next in " + d.NextAttemptAt.Sub(attempt.EndedAt()).Round(time.Second).String()
		}
		fmt.Fprintf(s.out, "  %s  %-8s %-21s attempt %d (%s)  %s -> %s\n",
			attempt.AttemptedAt.Local().Format(time.TimeOnly), name, d.EventType, attempt.Number, attempt.Trigger, response, status)
	}
	s.printed[id] = len(d.Attempts)
	return nil
}
