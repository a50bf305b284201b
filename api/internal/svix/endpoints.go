package svix

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const everyType = "*"

// endpointJSON has two fields under both their names, for clients of versions 1 and 2.
type endpointJSON struct {
	ID           string          `json:"id"`
	UID          *string         `json:"uid"`
	URL          string          `json:"url"`
	Description  string          `json:"description"`
	Disabled     bool            `json:"disabled"`
	EventTypes   []string        `json:"eventTypes"`
	FilterTypes  []string        `json:"filterTypes"`
	Channels     []string        `json:"channels"`
	ThrottleRate *int            `json:"throttleRate"`
	RateLimit    *int            `json:"rateLimit"`
	Metadata     models.Metadata `json:"metadata"`
	Version      int             `json:"version"`
	CreatedAt    time.Time       `json:"createdAt"`
	UpdatedAt    time.Time       `json:"updatedAt"`
	// Secret is a new secret that cannot be read later, or that the request did not ask for.
	Secret string `json:"secret,omitempty"`
}

func viewEndpoint(e *service.Endpoint) endpointJSON {
	types := rest.OrEmpty(e.EventTypes)
	if slices.Contains(types, everyType) {
		types = nil
	}
	rate := rest.OrNull(int(math.Ceil(e.RateLimit)))
	return endpointJSON{
		ID:           endpointID(e),
		UID:          rest.OrNull(e.ExternalID),
		URL:          e.URL,
		Description:  e.Description,
		Disabled:     !e.Enabled,
		EventTypes:   types,
		FilterTypes:  types,
		Channels:     e.Channels,
		ThrottleRate: rate,
		RateLimit:    rate,
		Metadata:     viewMetadata(e.Metadata),
		Version:      1,
		CreatedAt:    e.CreatedAt.UTC(),
		UpdatedAt:    e.UpdatedAt.UTC(),
		Secret:       e.SigningSecret,
	}
}

// readEndpoint reads the fields that were sent. current is the endpoint so far, or the zero value.
func readEndpoint(f *rest.Fields, current endpointJSON) (service.EndpointInput, error) {
	in := service.EndpointInput{
		URL:         f.Text("url"),
		Description: f.Text("description"),
		ExternalID:  endpointIDs.readUID(f, rest.OrZero(current.UID)),
		UUIDAsOwnID: true,
		Metadata:    f.Metadata("metadata"),
		EventTypes:  readSubscriptions(f),
		Channels:    readList(f, "channels"),
		RateLimit:   readRate(f, rest.OrZero(current.RateLimit)),
		Headers:     rest.Optional[map[string]string](f, "headers", "an object of strings"),
		Secret:      f.Text("secret"),
		Format:      f.Text("format"),
	}
	if disabled := f.Bool("disabled"); disabled != nil {
		in.Enabled = new(!*disabled)
	}
	if in.Secret != nil && *in.Secret == "" {
		f.Fail(service.Invalid("secret", "is empty; leave it out to have one made"))
	}
	refuse(f, "is not part of this API; set it at /notifications/webhooks", "filter", "transform", "ordered", "auth")
	return in, endpointLookalikes.done(f)
}

// readWholeEndpoint is readEndpoint for a request that creates or replaces an endpoint.
// A secret and headers that were not sent stay, as does all that only the native API can set.
func readWholeEndpoint(f *rest.Fields, current endpointJSON) (service.EndpointInput, error) {
	requiredText(f, "url")
	in, err := readEndpoint(f, current)
	in.Description = orZero(in.Description)
	in.Metadata = orZero(in.Metadata)
	in.Channels = orZero(in.Channels)
	in.RateLimit = orZero(in.RateLimit)
	in.EventTypes = cmp.Or(in.EventTypes, &[]string{everyType})
	in.Enabled = cmp.Or(in.Enabled, new(true))
	return in, err
}

// readSubscriptions reads eventTypes or filterTypes, which must agree. Null is every type.
func readSubscriptions(f *rest.Fields) *[]string {
	newer := readList(f, "eventTypes")
	older := readList(f, "filterTypes")
	if newer != nil && older != nil && !slices.Equal(sortedSet(*newer), sortedSet(*older)) {
		f.Fail(service.Invalid("filterTypes", "differs from eventTypes; send only one of them"))
	}
	types := cmp.Or(newer, older)
	if types != nil && len(*types) == 0 {
		return &[]string{everyType}
	}
	return types
}

// readRate reads throttleRate or its old name, which must agree. Null is no limit.
//
// Clients of version 1 send back both as they read them, so the old name may also hold the current limit. The new name
// may not: a repeat of a request would then undo it.
func readRate(f *rest.Fields, current int) *float64 {
	newer := rest.Clearable[float64](f, "throttleRate", "a number")
	older := rest.Clearable[float64](f, "rateLimit", "a number")
	if newer != nil && older != nil && *older != *newer && *older != float64(current) {
		f.Fail(service.Invalid("rateLimit", "differs from throttleRate; send only throttleRate"))
	}
	return cmp.Or(newer, older)
}

// endpointError names the subscriptions as the request did.
func endpointError(f *rest.Fields, doing string, err error) error {
	if f.Take("eventTypes") == nil {
		err = renameField(err, "eventTypes", "filterTypes")
	}
	return fmt.Errorf("%s the endpoint: %w", doing, err)
}

func listEndpoints(c *rest.Call) error {
	p, err := readPaging(c.ReadQuery(), descending)
	if err != nil {
		return err
	}
	page, err := c.Service.Endpoints(c.Ctx, c.Caller, service.EndpointFilter{}, p.Page)
	if err != nil {
		return fmt.Errorf("listing endpoints: %w", err)
	}
	cursorAt := func(e *service.Endpoint) string { return service.CursorAt(e.ID) }
	return respondPage(c, p, page, cursorAt, rest.ViewAll(page.Rows, viewEndpoint))
}

func addEndpoint(c *rest.Call, f *rest.Fields, in service.EndpointInput) (endpointJSON, error) {
	endpoint, err := c.Service.CreateEndpoint(c.Ctx, c.Caller, in, rest.OrZero(in.Secret))
	if err != nil {
		return endpointJSON{}, endpointError(f, "creating", err)
	}
	if in.Secret != nil || c.Service.Profile().Policy.ReadableSecrets {
		endpoint.SigningSecret = ""
	}
	return viewEndpoint(endpoint), nil
}

func createEndpoint(c *rest.Call) (service.Response, error) {
	f := c.ReadBody(rest.MaxBodyBytes)
	in, err := readWholeEndpoint(f, endpointJSON{})
	if err != nil {
		return service.Response{}, err
	}
	view, err := addEndpoint(c, f, in)
	if err != nil {
		return service.Response{}, err
	}
	return reply(http.StatusCreated, view)
}

func getEndpoint(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, viewEndpoint(endpoint))
}

func putEndpoint(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	endpoint, err := pathEndpoint(c)
	if hasCode(err, service.CodeNotFound) {
		return putNewEndpoint(c, f)
	}
	if err != nil {
		return err
	}
	in, err := readWholeEndpoint(f, viewEndpoint(endpoint))
	if err != nil {
		return err
	}
	in.ExternalID = uidOfPut(in.ExternalID, endpoint.ExternalID, c.Param("endpoint"))
	return updateEndpoint(c, f, endpoint, in)
}

func putNewEndpoint(c *rest.Call, f *rest.Fields) error {
	in, err := readWholeEndpoint(f, endpointJSON{})
	if err != nil {
		return err
	}
	in.ImportedID, in.ExternalID, err = endpointIDs.idsFromPath(c.Param("endpoint"), in.ExternalID)
	if err != nil {
		return err
	}
	view, err := addEndpoint(c, f, in)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusCreated, view)
}

func patchEndpoint(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	in, err := readEndpoint(f, viewEndpoint(endpoint))
	if err != nil {
		return err
	}
	return updateEndpoint(c, f, endpoint, in)
}

func updateEndpoint(c *rest.Call, f *rest.Fields, endpoint *service.Endpoint, in service.EndpointInput) error {
	updated, err := c.Service.UpdateEndpoint(c.Ctx, c.Caller, endpoint.ID, in)
	if err != nil {
		return endpointError(f, "updating", err)
	}
	return rest.Respond(c, http.StatusOK, viewEndpoint(updated))
}

func deleteEndpoint(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	if err := c.Service.DeleteEndpoint(c.Ctx, c.Caller, endpoint.ID); err != nil {
		return fmt.Errorf("deleting the endpoint: %w", err)
	}
	return noContent(c)
}
