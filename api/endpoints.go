package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type endpointJSON struct {
	ID             uuid.UUID         `json:"id"`
	OrgID          uuid.UUID         `json:"org_id"`
	URL            string            `json:"url"`
	Name           string            `json:"name"`
	Description    string            `json:"description"`
	EventTypes     []string          `json:"eventTypes"`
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

var endpointReadOnly = []string{"id", "org_id", "disabled_reason", "failing_since", "public_key", "created_at", "updated_at"}

func viewEndpoint(e *service.Endpoint) endpointJSON {
	return endpointJSON{
		ID: e.ID, OrgID: e.OrgID, URL: e.URL, Name: e.Name, Description: e.Description, EventTypes: orEmpty(e.EventTypes),
		Enabled: e.Enabled, DisabledReason: orNull(e.DisabledReason), FailingSince: utc(e.FailingSince),
		Format: e.Format, Asymmetric: e.PublicKey != "", PublicKey: orNull(e.PublicKey),
		Filter: orNull(e.Filter), Transform: orNull(e.Transform), Headers: e.Credentials.Headers, Auth: e.Credentials.Auth,
		RateLimit: orNull(e.RateLimit), MaxConcurrency: e.MaxConcurrency, Ordered: e.Ordered,
		CreatedAt: e.CreatedAt.UTC(), UpdatedAt: e.UpdatedAt.UTC(), SigningSecret: e.SigningSecret,
	}
}

func readEndpoint(f *fields) service.EndpointInput {
	in := service.EndpointInput{
		URL: f.text("url"), Name: f.clearableText("name"), Description: f.clearableText("description"), Format: f.text("format"),
		EventTypes: f.eventTypes(), Enabled: f.flag("enabled"), Asymmetric: f.flag("asymmetric"), Ordered: f.flag("ordered"),
		Filter: f.clearableText("filter"), Transform: f.clearableText("transform"),
		RateLimit: clearable[float64](f, "rate_limit", "a number"), MaxConcurrency: f.whole("max_concurrency"),
		Headers: clearable[map[string]string](f, "headers", "an object of strings"), Auth: readAuth(f),
	}
	if f.isNull("max_concurrency") {
		in.MaxConcurrency = new(models.DefaultMaxConcurrency)
	}
	return in
}

func readAuth(outer *fields) *models.Auth {
	raw := outer.take("auth")
	if outer.isNull("auth") {
		return &models.Auth{}
	}
	if raw == nil {
		return nil
	}
	f := nested(raw)
	text := func(name string) string { return orZero(f.text(name)) }
	auth := &models.Auth{
		Type: models.AuthType(text("type")), TokenURL: text("token_url"), ClientID: text("client_id"), ClientSecret: text("client_secret"),
		Scopes: orZero(optional[[]string](f, "scopes", listOfStrings)), Audience: text("audience"),
		Certificate: text("certificate"), PrivateKey: text("private_key"),
	}
	outer.fail(service.Within("auth", f.done()))
	return auth
}

func (s *server) createEndpoint(c *call) error {
	f := c.body(maxBody)
	in, secret := readEndpoint(f), f.text("signing_secret")
	if secret != nil && *secret == "" {
		f.fail(service.Invalid("signing_secret", "is empty; leave it out to have one made"))
	}
	if err := f.done(endpointReadOnly...); err != nil {
		return err
	}
	return reply(c, http.StatusCreated, viewEndpoint)(s.service.CreateEndpoint(c.ctx, c.caller, in, orZero(secret)))
}

func (s *server) listEndpoints(c *call) error {
	page, err := c.query().page()
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewList(viewEndpoint))(s.service.Endpoints(c.ctx, c.caller, page))
}

func (s *server) getEndpoint(c *call) error {
	return reply(c, http.StatusOK, viewEndpoint)(s.service.Endpoint(c.ctx, c.caller, c.id))
}

func (s *server) updateEndpoint(c *call) error {
	f := c.body(maxBody)
	in := readEndpoint(f)
	if f.take("signing_secret") != nil {
		f.fail(service.Invalid("signing_secret", "can be set only at creation; leave it out, or use rotate-secret"))
	}
	if err := f.done(endpointReadOnly...); err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewEndpoint)(s.service.UpdateEndpoint(c.ctx, c.caller, c.id, in))
}

func (s *server) deleteEndpoint(c *call) error {
	return c.noContent(s.service.DeleteEndpoint(c.ctx, c.caller, c.id))
}

type subscriptionsJSON struct {
	EventTypes []string `json:"eventTypes"`
}

func viewSubscriptions(e *service.Endpoint) subscriptionsJSON {
	return subscriptionsJSON{orEmpty(e.EventTypes)}
}

func (s *server) getSubscriptions(c *call) error {
	return reply(c, http.StatusOK, viewSubscriptions)(s.service.Endpoint(c.ctx, c.caller, c.id))
}

func (s *server) putSubscriptions(c *call) error {
	f := c.body(maxBody)
	in := service.EndpointInput{EventTypes: f.eventTypes()}
	if err := f.done(); err != nil {
		return err
	}
	if in.EventTypes == nil {
		return service.Invalid("eventTypes", `is required: ["*"] for every type, [] for none`)
	}
	return reply(c, http.StatusOK, viewSubscriptions)(s.service.UpdateEndpoint(c.ctx, c.caller, c.id, in))
}

type testJSON struct {
	EventID    uuid.UUID `json:"event_id"`
	DeliveryID uuid.UUID `json:"delivery_id"`
}

func (s *server) testEndpoint(c *call) error {
	if err := c.body(maxBody).done(); err != nil {
		return err
	}
	view := func(r service.Receipt) testJSON { return testJSON{r.EventID, r.DeliveryIDs[0]} }
	return reply(c, http.StatusAccepted, view)(s.service.SendTest(c.ctx, c.caller, c.id))
}

type secretJSON struct {
	SigningSecret string `json:"signing_secret"`
}

func viewSecret(secret string) secretJSON { return secretJSON{secret} }

func (s *server) rotateSecret(c *call) error {
	f := c.body(maxBody)
	overlap := orZero(f.whole("overlap_seconds"))
	if err := f.done(); err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewSecret)(s.service.RotateSecret(c.ctx, c.caller, c.id, overlap))
}

func (s *server) getSecret(c *call) error {
	return reply(c, http.StatusOK, viewSecret)(s.service.Secret(c.ctx, c.caller, c.id))
}
