package portal

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type endpointFormData struct {
	// Endpoint is nil for a new one.
	Endpoint *service.Endpoint
	Form     form
	// Broker is nil for a webhook. Kinds are the brokers that a new endpoint may choose from.
	Broker *brokerForm
	Kinds  []destination.Description
	Groups []group
	// ExamplePattern goes into a hint.
	ExamplePattern string
	// Formats are those that a new endpoint may choose from.
	Formats []string
	// CanSignAsymmetric is set when the endpoint's format, or one of Formats, has Ed25519 signatures.
	CanSignAsymmetric bool
	// NewURLRekeys is set when a change of the URL makes a new secret.
	NewURLRekeys bool
}

// AdvancedOpen reports whether the Advanced section must be open because it holds the field with an error.
func (d endpointFormData) AdvancedOpen() bool {
	problem := d.Form.problem
	if problem != nil && d.Broker != nil && (strings.HasPrefix(problem.Field, "url.") || strings.HasPrefix(problem.Field, "auth")) {
		return false
	}
	return problem != nil && !slices.Contains([]string{"", "url", "name", "description", "eventTypes", "channels"}, problem.Field)
}

func (v *visit) newEndpointPage() error {
	types, err := v.service.EventTypes(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	formats := v.service.OfferedFormats()
	fresh := url.Values{
		"enabled":   ticked(true),
		"subscribe": {subscribeAll},
		"auth.type": {""},
		"format":    {formats[0]},
	}
	broker, err := v.chosenBroker()
	if err != nil {
		return err
	}
	if broker != nil && len(broker.Auth) > 0 {
		fresh.Set("auth.type", string(broker.Auth[0]))
	}
	return render(v, "endpoint_form", endpointFormData{
		Broker:            broker,
		Kinds:             v.service.Brokers(),
		Form:              v.formOr(fresh),
		Groups:            groupTypes(types),
		Formats:           formats,
		ExamplePattern:    examplePattern(types),
		CanSignAsymmetric: slices.ContainsFunc(formats, v.isAsymmetric),
	})
}

func (v *visit) isAsymmetric(formatName string) bool {
	format := v.service.Formats()[formatName]
	return format != nil && format.Asymmetric()
}

func (v *visit) createEndpoint() error {
	submitted := v.posted()
	broker, err := v.chosenBroker()
	if err != nil {
		return err
	}
	in, err := readEndpoint(submitted, broker, "")
	if err != nil {
		return err
	}
	in.Format = new(submitted.text("format"))
	endpoint, err := v.service.CreateEndpoint(v.ctx, v.caller, in, submitted.text("signing_secret"))
	if err != nil {
		return fmt.Errorf("creating the endpoint: %w", err)
	}
	return v.showEndpoint(endpoint.ID, endpoint.SigningSecret)
}

func (v *visit) editEndpointPage() error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	types := []models.EventType{
		{Name: models.NoticeEndpointDisabled, Group: "Notices"},
		{Name: models.NoticeDeliveryExhausted, Group: "Notices"},
	}
	if !endpoint.Hidden {
		types, err = v.service.EventTypes(v.ctx, v.caller)
		if err != nil {
			return fmt.Errorf("listing event types: %w", err)
		}
	}
	broker := v.brokerOf(endpoint)
	values := endpointValues(endpoint, types)
	broker.fill(values, endpoint.URL)
	return render(v, "endpoint_form", endpointFormData{
		Endpoint:          endpoint,
		Broker:            broker,
		Form:              v.formOr(values),
		Groups:            groupTypes(types),
		ExamplePattern:    examplePattern(types),
		CanSignAsymmetric: v.isAsymmetric(endpoint.Format),
		NewURLRekeys:      v.service.Profile().Policy.NewSecretOnURLChange,
	})
}

func (v *visit) updateEndpoint() error {
	current, err := v.service.Endpoint(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	in, err := readEndpoint(v.posted(), v.brokerOf(current), current.URL)
	if err != nil {
		return err
	}
	if sameSubscriptions(*in.EventTypes, current.EventTypes) {
		in.EventTypes = nil
	}
	updated, err := v.service.UpdateEndpoint(v.ctx, v.caller, current.ID, in)
	if err != nil {
		return fmt.Errorf("updating the endpoint: %w", err)
	}
	if updated.SigningSecret != "" {
		v.done = doneRekeyed
		return v.showEndpoint(updated.ID, updated.SigningSecret)
	}
	return v.finish(doneSaved, "endpoints", current.ID.String())
}

// sameSubscriptions reports whether two lists subscribe to the same types. The stored list is then left as it is,
// because saving the form would reorder it or reduce it to "*".
func sameSubscriptions(chosen, stored []string) bool {
	if slices.Contains(chosen, everyType) && slices.Contains(stored, everyType) {
		return true
	}
	set := func(patterns []string) string { return strings.Join(slices.Sorted(slices.Values(patterns)), " ") }
	return set(chosen) == set(stored)
}
