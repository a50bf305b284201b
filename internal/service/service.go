// Package service owns what a user can do, for the API and the portal alike: who may do it, and which values are valid.
// It returns an *Error for whatever the user can fix.
package service

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Workflows is the little that the service asks of Temporal.
type Workflows interface {
	Retry(ctx context.Context, delivery *models.Delivery) error
	StartReplay(ctx context.Context, replay *models.Replay) error
}

// AccessTokens checks the platform's own tokens.
type AccessTokens interface {
	Verify(ctx context.Context, token string) (org models.Ref, expires time.Time, err error)
}

// Config is what the service works with.
type Config struct {
	Store     *store.Store
	Queue     *queue.Queue
	Ingester  *ingest.Ingester
	Workflows Workflows
	// Destinations check an endpoint's URL, and Egress the URL of its OAuth server.
	Destinations destination.Set
	Egress       *egress.Client
	// Profile has the policy in force, overrides included.
	Profile    *profile.Profile
	Formats    profile.Formats
	AdminToken string
	// AccessTokens may be nil.
	AccessTokens AccessTokens
	// RequestRate is how many requests a second an org token may make; 0 is no limit.
	RequestRate int
	EgressIPs   []netip.Addr
	// PublicURL is where users reach this server, with no slash at its end.
	PublicURL string
	// SendsAlerts is true if the operator has set up e-mail.
	SendsAlerts bool
	// Retention is how long events are kept. It is 0 if that is for ever, or if only the workers know.
	Retention time.Duration
	Log       *slog.Logger
}

// Service is safe for concurrent use.
type Service struct {
	config     Config
	store      *store.Store
	queue      *queue.Queue
	defaultOrg uuid.UUID
	adminHash  string
	limiters   *lru.Cache[uuid.UUID, *rate.Limiter]
	failures   *failureLimit
	limits     *inflight.Limits
	waitsEnded atomic.Bool
}

// New makes the default organization and loads the profile's catalog, where that has not been done.
func New(ctx context.Context, config Config) (*Service, error) {
	if err := CheckFormats(ctx, config.Store, config.Formats); err != nil {
		return nil, err
	}
	org, err := config.Store.DefaultOrganization(ctx)
	if err != nil {
		return nil, err
	}
	if err := config.Store.SeedCatalog(ctx, config.Profile.Catalog); err != nil {
		return nil, fmt.Errorf("loading the catalog: %w", err)
	}
	limiters, err := lru.New[uuid.UUID, *rate.Limiter](maxLimiters)
	if err != nil {
		return nil, fmt.Errorf("making the rate limiters: %w", err)
	}
	failures, err := newFailureLimit(config.Store)
	if err != nil {
		return nil, err
	}
	return &Service{
		config: config, store: config.Store, queue: config.Queue,
		defaultOrg: org.ID, adminHash: hashOf(config.AdminToken), limiters: limiters,
		failures: failures, limits: inflight.NewLimits(),
	}, nil
}

// CheckFormats fails if an endpoint has a format that this process could not sign for.
func CheckFormats(ctx context.Context, records *store.Store, formats profile.Formats) error {
	used, err := records.FormatsInUse(ctx)
	if err != nil {
		return err
	}
	if missing := slices.DeleteFunc(used, func(name string) bool { return formats[name] != nil }); len(missing) > 0 {
		return fmt.Errorf("endpoints use a format that this server lacks: %s; give its profile file with --format", strings.Join(missing, ", "))
	}
	return nil
}

// Profile is the server's profile. Callers must not change it.
func (s *Service) Profile() *profile.Profile { return s.config.Profile }

// Formats are the formats that an endpoint may have.
func (s *Service) Formats() profile.Formats { return s.config.Formats }

// AcceptsUnknownTypes reports whether events of a type that the catalog lacks are delivered.
func (s *Service) AcceptsUnknownTypes() bool {
	return s.config.Ingester.UnknownTypes() == ingest.Deliver
}

// CreatesOrgs reports whether a request creates the organization that it names.
func (s *Service) CreatesOrgs() bool { return s.config.Ingester.CreatesOrgs() }

// EgressIPs are the source addresses that the operator has declared.
func (s *Service) EgressIPs() []netip.Addr { return s.config.EgressIPs }

// PublicURL is where users reach this server.
func (s *Service) PublicURL() string { return s.config.PublicURL }

// SendsAlerts reports whether an organization's alert addresses get mail.
func (s *Service) SendsAlerts() bool { return s.config.SendsAlerts }

// DefaultOrg is the organization that the admin acts as unless told otherwise.
func (s *Service) DefaultOrg() uuid.UUID { return s.defaultOrg }
