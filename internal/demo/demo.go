// Package demo shows a running server at work, with two receivers of its own.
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
	poll = 200 * time.Millisecond
	// beat lets the eye follow.
	beat = 600 * time.Millisecond
)

var eventTypes = []string{"kyc.session.approved", "subscription.funded", "shares.issued"}

type show struct {
	service   *service.Service
	admin     service.Caller
	out       io.Writer
	receivers map[uuid.UUID]*receiver
	// printed counts each delivery's attempts that have been shown.
	printed map[uuid.UUID]int
}

// Run publishes a few events and retries one by hand, then prints each attempt until ctx ends.
// The service has the rialto profile. workflowURL links to a workflow in the Web UI.
func Run(ctx context.Context, s *service.Service, workflowURL func(id string) string, out io.Writer) error {
	show := &show{s, s.Admin(), out, map[uuid.UUID]*receiver{}, map[uuid.UUID]int{}}
	fmt.Fprintln(out, "Two receivers, each checking every signature:")
	for _, r := range []*receiver{
		{name: "healthy", about: "answers 200"},
		{name: "flaky", about: "answers 503 the first time it sees a delivery", flaky: true},
	} {
		stop, err := show.add(ctx, r)
		if err != nil {
			return err
		}
		defer stop()
	}
	deliveries, err := show.publish(ctx)
	if err != nil {
		return err
	}

	at := slices.IndexFunc(deliveries, func(d models.Delivery) bool { return d.Status == models.StatusFailed })
	if at < 0 {
		return errors.New("the flaky receiver has no failed delivery to retry")
	}
	chosen := deliveries[at]
	fmt.Fprintf(out, "\nRetrying %s by hand, with a signal to its workflow:\n", chosen.EventType)
	if _, err := s.Retry(ctx, show.admin, chosen.ID); err != nil {
		return err
	}
	if _, err := show.watch(ctx, func(d models.Delivery) bool { return d.ID == chosen.ID && d.AttemptCount < 2 }); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nSee that workflow: %s\n", workflowURL(chosen.WorkflowID()))
	fmt.Fprintln(out, "\nThe other two wait on their 30 s timers. Ctrl-C stops the demo and deletes its data.")
	_, err = show.watch(ctx, func(models.Delivery) bool { return true })
	return err
}

func (s *show) add(ctx context.Context, r *receiver) (stop func(), err error) {
	r.secret = s.service.Profile().Format.NewSecret()
	url, stop, err := r.listen()
	if err != nil {
		return nil, err
	}
	endpoint, err := s.service.CreateEndpoint(ctx, s.admin, service.EndpointInput{URL: &url, Name: &r.name, Description: new("It " + r.about + ".")}, r.secret)
	if err != nil {
		stop()
		return nil, err
	}
	s.receivers[endpoint.ID] = r
	fmt.Fprintf(s.out, "  %-8s %s  %s\n", r.name, url, r.about)
	return stop, nil
}

func (s *show) publish(ctx context.Context) (deliveries []models.Delivery, err error) {
	for _, t := range s.service.Profile().Catalog {
		if !slices.Contains(eventTypes, t.Name) {
			continue
		}
		fmt.Fprintf(s.out, "\nPublishing %s\n", t.Name)
		if _, err := s.service.Publish(ctx, s.admin, "", service.EventInput{Type: t.Name, Data: schema.Example(t.Schema)}); err != nil {
			return nil, err
		}
		if deliveries, err = s.watch(ctx, func(d models.Delivery) bool { return d.Status == models.StatusPending }); err != nil {
			return nil, err
		}
		time.Sleep(beat)
	}
	return deliveries, nil
}

// watch prints new attempts for as long as some delivery is awaited, and returns the deliveries.
func (s *show) watch(ctx context.Context, awaited func(models.Delivery) bool) ([]models.Delivery, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(poll):
		}
		list, err := s.service.Deliveries(ctx, s.admin, service.DeliveryFilter{}, service.Page{})
		if err != nil {
			return nil, err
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

func (s *show) print(ctx context.Context, id uuid.UUID) error {
	d, err := s.service.Delivery(ctx, s.admin, id)
	if err != nil {
		return err
	}
	for _, attempt := range d.Attempts[s.printed[id]:] {
		name, answer := "yours", "no answer"
		if attempt.StatusCode != nil {
			answer = fmt.Sprintf("HTTP %d", *attempt.StatusCode)
		}
		if r := s.receivers[d.EndpointID]; r != nil {
			name, answer = r.name, answer+", "+attempt.ResponseBody
		}
		status := string(d.Status)
		if d.Status == models.StatusFailed {
			status += ", next in " + d.NextAttemptAt.Sub(attempt.EndedAt()).Round(time.Second).String()
		}
		fmt.Fprintf(s.out, "  %s  %-8s %-21s attempt %d (%s)  %s -> %s\n",
			attempt.AttemptedAt.Local().Format(time.TimeOnly), name, d.EventType, attempt.Number, attempt.Trigger, answer, status)
	}
	s.printed[id] = len(d.Attempts)
	return nil
}
