package native

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type endpointJSON struct {
	ID             uuid.UUID         `json:"id"`
	ExternalID     *string           `json:"external_id"`
	OrgID          uuid.UUID         `json:"org_id"`
	URL            string            `json:"url"`
	Name           string            `json:"name"`
	Description    string            `json:"description"`
	Metadata       models.Metadata   `json:"metadata"`
	EventTypes     []string          `json:"eventTypes"`
	Channels       []string          `json:"channels"`
	Enabled        bool              `json:"enabled"`
	DisabledReason *string           `json:"disabled_reason"`
	FailingSince   *time.Time        `json:"failing_since"`
	Format         string            `json:"format"`
	Asymmetric     bool              `json:"asymmetric"`
	PublicKey      *string           `json:"public_key"`
	Filter         *string           `json:"filter"`
	Transform      *string           `json:"transform"`
	Headers        map[string]string `json:"headers"`
	Auth           *models.Auth      `json:"auth"`
	RateLimit      *float64          `json:"rate_limit"`
	MaxConcurrency int               `json:"max_concurrency"`
	Ordered        bool              `json:"ordered"`
	CreatedAt      time.Time         `json:"created_at"`
	UpdatedAt      time.Time         `json:"updated_at"`
	SigningSecret  string            `json:"signing_secret,omitempty"`
}

// endpointReadOnly lists the fields that are ignored in a request, so that a client can send a response back unchanged.
var endpointReadOnly = []string{
	"id", "org_external_id", "org_name", "disabled_reason", "failing_since", "last_failure", "public_key", "created_at", "updated_at",
}

func viewEndpoint(e *service.Endpoint) endpointJSON {
	return endpointJSON{
		ID:             e.ID,
		ExternalID:     rest.OrNull(e.ExternalID),
		OrgID:          e.OrgID,
		URL:            e.URL,
		Name:           e.Name,
		Description:    e.Description,
		Metadata:       viewMetadata(e.Metadata),
		EventTypes:     rest.OrEmpty(e.EventTypes),
		Channels:       rest.OrEmpty(e.Channels),
		Enabled:        e.Enabled,
		DisabledReason: rest.OrNull(e.DisabledReason),
		FailingSince:   rest.UTC(e.FailingSince),
		Format:         e.Format,
		Asymmetric:     e.PublicKey != "",
		PublicKey:      rest.OrNull(e.PublicKey),
		Filter:         rest.OrNull(e.Filter),
		Transform:      rest.OrNull(e.Transform),
		Headers:        e.Credentials.Headers,
		Auth:           e.Credentials.Auth,
		RateLimit:      rest.OrNull(e.RateLimit),
		MaxConcurrency: e.MaxConcurrency,
		Ordered:        e.Ordered,
		CreatedAt:      e.CreatedAt.UTC(),
		UpdatedAt:      e.UpdatedAt.UTC(),
		SigningSecret:  e.SigningSecret,
	}
}

func readEndpoint(f *rest.Fields) service.EndpointInput {
	in := service.EndpointInput{
		URL:            f.Text("url"),
		Name:           f.ClearableText("name"),
		Description:    f.ClearableText("description"),
		Format:         f.Text("format"),
		ExternalID:     f.ClearableKey("external_id"),
		Metadata:       f.Metadata("metadata"),
		EventTypes:     readEventTypes(f),
		Channels:       rest.Clearable[[]string](f, "channels", "a list of strings"),
		Enabled:        f.Bool("enabled"),
		Asymmetric:     f.Bool("asymmetric"),
		Ordered:        f.Bool("ordered"),
		Filter:         f.ClearableText("filter"),
		Transform:      f.ClearableText("transform"),
		RateLimit:      rest.Clearable[float64](f, "rate_limit", "a number"),
		MaxConcurrency: f.Int("max_concurrency"),
		Headers:        rest.Clearable[map[string]string](f, "headers", "an object of strings"),
		Auth:           readAuth(f),
	}
	if f.IsNull("max_concurrency") {
		in.MaxConcurrency = new(models.DefaultMaxConcurrency)
	}
	return in
}

// readEventTypes reads the list of event types, which may be spelled eventTypes or event_types.
func readEventTypes(f *rest.Fields) *[]string {
	camel := f.Strings("eventTypes")
	snake := f.Strings("event_types")
	if camel == nil {
		return snake
	}
	if snake != nil && !slices.Equal(*camel, *snake) {
		f.Fail(service.Invalid("event_types", "differs from eventTypes; send only one of them"))
	}
	return camel
}

// readAuth returns nil if auth is absent, and an empty Auth, which removes the authentication, if it is null.
func readAuth(outer *rest.Fields) *models.Auth {
	raw := outer.Take("auth")
	if outer.IsNull("auth") {
		return &models.Auth{}
	}
	if raw == nil {
		return nil
	}
	f := rest.Nested(raw)
	text := func(name string) string { return rest.OrZero(f.Text(name)) }
	auth := &models.Auth{
		Type:         models.AuthType(text("type")),
		TokenURL:     text("token_url"),
		ClientID:     text("client_id"),
		ClientSecret: text("client_secret"),
		Scopes:       rest.OrZero(f.Strings("scopes")),
		Audience:     text("audience"),
		Certificate:  text("certificate"),
		PrivateKey:   text("private_key"),
		ExternalID:   text("external_id"),
	}
	// The fields of every type are read, so that the service can name one that does not belong.
	for _, kind := range models.BrokerAuthTypes() {
		for _, field := range kind.BrokerFields() {
			if place := field.In(auth); *place == "" {
				*place = text(field.Name)
			}
		}
	}
	outer.Fail(service.Within("auth", f.Done()))
	return auth
}

func createEndpoint(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := readEndpoint(f)
	secret := f.Text("signing_secret")
	if secret != nil && *secret == "" {
		f.Fail(service.Invalid("signing_secret", "must not be empty; omit it to have a secret generated"))
	}
	if id, _ := models.ParseRef(f.Key("id")); !id.IsZero() && !id.IsUUID() {
		f.Fail(service.Invalid("id", "is made by the server; send an id of your own as external_id"))
	}
	if err := f.Done(endpointReadOnly...); err != nil {
		return err
	}
	endpoint, err := c.Service.CreateEndpoint(c.Ctx, c.Caller, in, rest.OrZero(secret))
	if err != nil {
		return fmt.Errorf("creating the endpoint: %w", err)
	}
	return rest.Respond(c, http.StatusCreated, viewEndpoint(endpoint))
}

func updateEndpoint(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := readEndpoint(f)
	if f.Take("signing_secret") != nil {
		f.Fail(service.Invalid("signing_secret", "can be set only when the endpoint is created; omit it, or use rotate-secret to get a new one"))
	}
	if err := f.Done(endpointReadOnly...); err != nil {
		return err
	}
	endpoint, err := c.Service.UpdateEndpoint(c.Ctx, c.Caller, c.ID, in)
	if err != nil {
		return fmt.Errorf("updating the endpoint: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewEndpoint(endpoint))
}

func deleteEndpoint(c *rest.Call) error {
	if err := c.Service.DeleteEndpoint(c.Ctx, c.Caller, c.ID); err != nil {
		return fmt.Errorf("deleting the endpoint: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}

type subscriptionsJSON struct {
	EventTypes []string `json:"eventTypes"`
}

func viewSubscriptions(e *service.Endpoint) subscriptionsJSON {
	return subscriptionsJSON{EventTypes: rest.OrEmpty(e.EventTypes)}
}

func getSubscriptions(c *rest.Call) error {
	endpoint, err := c.Service.Endpoint(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewSubscriptions(endpoint))
}

func putSubscriptions(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := service.EndpointInput{EventTypes: readEventTypes(f)}
	if err := f.Done(); err != nil {
		return err
	}
	if in.EventTypes == nil {
		return service.Invalid("eventTypes", `is required; send ["*"] for all event types, or [] for none`)
	}
	endpoint, err := c.Service.UpdateEndpoint(c.Ctx, c.Caller, c.ID, in)
	if err != nil {
		return fmt.Errorf("updating the endpoint: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewSubscriptions(endpoint))
}

type testJSON struct {
	EventID    uuid.UUID `json:"event_id"`
	DeliveryID uuid.UUID `json:"delivery_id"`
}

func viewTest(r service.Receipt) testJSON {
	return testJSON{EventID: r.EventID, DeliveryID: r.DeliveryIDs[0]}
}

func testEndpoint(c *rest.Call) error {
	if err := c.ReadBody(rest.MaxBodyBytes).Done(); err != nil {
		return err
	}
	receipt, err := c.Service.SendTest(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("sending a test event: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewTest(receipt))
}

type secretJSON struct {
	SigningSecret string `json:"signing_secret"`
}

func viewSecret(secret string) secretJSON { return secretJSON{SigningSecret: secret} }

func rotateSecret(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	overlap := rest.OrZero(f.Int("overlap_seconds"))
	if err := f.Done(); err != nil {
		return err
	}
	secret, err := c.Service.RotateSecret(c.Ctx, c.Caller, c.ID, overlap)
	if err != nil {
		return fmt.Errorf("rotating the secret: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewSecret(secret))
}

func getSecret(c *rest.Call) error {
	secret, err := c.Service.Secret(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the secret: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewSecret(secret))
}
