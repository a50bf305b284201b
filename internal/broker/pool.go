package broker

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// DefaultMaxClients is how many endpoints keep a client between their attempts.
const DefaultMaxClients = 256

const defaultIdleTimeout = time.Minute

var errNotOpened = errors.New("the client could not be opened")

// pool keeps a client for each endpoint that was sent to lately. One that leaves the pool is closed when its last attempt ends.
type pool struct {
	capacity    int
	idleTimeout time.Duration

	mu      sync.Mutex
	entries map[uuid.UUID]*entry
	closed  bool
}

// entry is one endpoint's client, opened by the first attempt that needs it.
type entry struct {
	endpoint uuid.UUID
	// settings is a hash of the URL and the credentials that the client was made for.
	settings [sha256.Size]byte
	target   *Target

	once    sync.Once
	client  Client
	openErr error
	opened  atomic.Bool

	// The pool's lock guards these.
	users    int
	lastUsed time.Time
	idle     *time.Timer
}

func newPool(capacity int, idleTimeout time.Duration) *pool {
	return &pool{
		capacity: cmp.Or(capacity, DefaultMaxClients), idleTimeout: cmp.Or(idleTimeout, defaultIdleTimeout), entries: map[uuid.UUID]*entry{},
	}
}

// acquire returns the endpoint's entry, which the caller must release.
func (p *pool) acquire(endpoint *models.Endpoint, newTarget func(*models.Endpoint) (*Target, error)) (*entry, error) {
	auth, err := json.Marshal(endpoint.Credentials.Auth)
	if err != nil {
		return nil, fmt.Errorf("encoding the credentials: %w", err)
	}
	settings := sha256.Sum256(append(auth, endpoint.URL...))
	if e := p.use(endpoint.ID, settings, nil); e != nil {
		return e, nil
	}
	// Outside the lock, since reading a private key takes time.
	target, err := newTarget(endpoint)
	if err != nil {
		return nil, err
	}
	return p.use(endpoint.ID, settings, target), nil
}

// use takes the entry that has these settings. If there is none it adds one for target, or returns nil if that is nil.
func (p *pool) use(endpoint uuid.UUID, settings [sha256.Size]byte, target *Target) *entry {
	p.mu.Lock()
	defer p.mu.Unlock()
	e := p.entries[endpoint]
	if e == nil || e.settings != settings {
		if target == nil {
			return nil
		}
		e = &entry{endpoint: endpoint, settings: settings, target: target}
		p.add(e)
	}
	e.users++
	e.lastUsed = time.Now()
	return e
}

func (p *pool) add(e *entry) {
	if p.closed {
		return
	}
	if outdated := p.entries[e.endpoint]; outdated != nil {
		p.remove(outdated)
	}
	if len(p.entries) >= p.capacity {
		p.remove(p.leastRecentlyUsed())
	}
	p.entries[e.endpoint] = e
	e.idle = time.AfterFunc(p.idleTimeout, func() { p.expire(e) })
}

func (p *pool) leastRecentlyUsed() *entry {
	var oldest *entry
	for _, e := range p.entries {
		if oldest == nil || e.lastUsed.Before(oldest.lastUsed) {
			oldest = e
		}
	}
	return oldest
}

func (p *pool) release(e *entry) {
	p.mu.Lock()
	defer p.mu.Unlock()
	e.users--
	switch {
	case e.users > 0:
	case p.entries[e.endpoint] == e:
		e.idle.Reset(p.idleTimeout)
	default:
		e.close()
	}
}

func (p *pool) expire(e *entry) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if e.users == 0 {
		p.remove(e)
	}
}

// discard has the endpoint's next attempt open a new client.
func (p *pool) discard(e *entry) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.remove(e)
}

// remove needs the lock. It does nothing to an entry that has left already.
func (p *pool) remove(e *entry) {
	if p.entries[e.endpoint] != e {
		return
	}
	delete(p.entries, e.endpoint)
	e.idle.Stop()
	if e.users == 0 {
		e.close()
	}
}

func (p *pool) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	for _, e := range p.entries {
		p.remove(e)
	}
}

// open returns the client. Attempts that arrive together share the first one's opening, and its error.
func (e *entry) open(ctx context.Context, kind Kind) (Client, error) {
	e.once.Do(func() {
		e.client, e.openErr = kind.Open(ctx, e.target)
		e.opened.Store(e.openErr == nil)
	})
	if !e.opened.Load() {
		return nil, cmp.Or(e.openErr, errNotOpened)
	}
	return e.client, nil
}

// close cuts the connections at once, and closes the client in the background, since that may take time.
func (e *entry) close() {
	e.target.disconnect()
	go func() {
		e.once.Do(func() {}) // waits for an opening, and prevents a later one
		if e.opened.Load() {
			e.client.Close()
		}
	}()
}
