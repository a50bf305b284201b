package portal

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

const (
	// publicCatalogAge is how long the public catalog is shown before it is read again.
	publicCatalogAge = 5 * time.Second
	// publicCatalogWait bounds that read.
	publicCatalogWait = 5 * time.Second
)

// exampleOrg stands for the reader's organization in the public catalog's examples.
var exampleOrg = &models.Organization{ID: uuid.MustParse("00000000-0000-4000-8000-000000000000")}

// publicCatalog keeps the outcome of the last read, so that any number of visitors cost the database one query every few seconds.
type publicCatalog struct {
	read func(context.Context) ([]models.EventType, error)
	now  func() time.Time

	mu      sync.Mutex
	expires time.Time
	types   []models.EventType
	err     error
}

// eventTypes returns the types that every organization can get. Callers must not change them.
func (c *publicCatalog) eventTypes(ctx context.Context) ([]models.EventType, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.now().Before(c.expires) {
		return c.types, c.err
	}
	// The outcome is for everyone, so a visitor who leaves must not cut the read short.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), publicCatalogWait)
	defer cancel()
	c.types, c.err = c.read(ctx)
	c.expires = c.now().Add(publicCatalogAge)
	return c.types, c.err
}

func (v *visit) publicCatalogPage() error {
	types, err := v.publicCatalog.eventTypes(v.ctx)
	if err != nil {
		return fmt.Errorf("listing the public event types: %w", err)
	}
	return v.showCatalog(types, exampleOrg)
}
