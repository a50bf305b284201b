package service

import (
	"context"
	"hash/maphash"
	"sync"
	"time"

	"github.com/postrider-dev/postrider/internal/store"
)

const (
	// indexInterval is the least time between two reads of the index, however many requests ask for one.
	indexInterval = 250 * time.Millisecond
	indexTimeout  = 5 * time.Second
	// indexOverlap allows for other processes' clocks, and for their commits that were under way.
	indexOverlap = time.Minute
	// indexLifetime is how long the index only grows. Then it is read whole, which drops the tokens that have ended.
	indexLifetime = 10 * time.Minute
)

// tokenIndex knows which tokens, links and sessions are stored. It only says which are worth looking up, and never
// authenticates one, so it may be behind on revocations. It stays empty until an address fails too often.
type tokenIndex struct {
	store *store.Store
	seed  maphash.Seed

	mu      sync.RWMutex
	digests map[uint64]struct{}

	// reading is a lock that a request can give up waiting for. It guards the fields below.
	reading                  chan struct{}
	triedAt, readAt, builtAt time.Time
	lastErr                  error
}

func newTokenIndex(records *store.Store) *tokenIndex {
	return &tokenIndex{store: records, seed: maphash.MakeSeed(), reading: make(chan struct{}, 1)}
}

func (x *tokenIndex) has(hash string) bool {
	x.mu.RLock()
	defer x.mu.RUnlock()
	_, found := x.digests[maphash.String(x.seed, hash)]
	return found
}

func (x *tokenIndex) remove(hash string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	delete(x.digests, maphash.String(x.seed, hash))
}

// refresh returns once the index has every token that was stored before the call. Concurrent calls share one read.
func (x *tokenIndex) refresh(ctx context.Context) error {
	askedAt := time.Now()
	select {
	case x.reading <- struct{}{}:
		defer func() { <-x.reading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if x.triedAt.After(askedAt) {
		return x.lastErr
	}
	time.Sleep(time.Until(x.triedAt.Add(indexInterval)))
	x.triedAt = time.Now()
	// Others wait for this read, so it goes on if this request's client leaves.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), indexTimeout)
	defer cancel()
	x.lastErr = x.read(ctx)
	return x.lastErr
}

func (x *tokenIndex) read(ctx context.Context) error {
	whole := time.Since(x.builtAt) > indexLifetime
	var since *time.Time
	if !whole {
		since = new(x.readAt.Add(-indexOverlap))
	}
	hashes, err := x.store.TokenHashes(ctx, since)
	if err != nil {
		return err
	}
	x.readAt = x.triedAt

	x.mu.Lock()
	defer x.mu.Unlock()
	if whole {
		x.builtAt = x.triedAt
		x.digests = make(map[uint64]struct{}, len(hashes))
	}
	for _, hash := range hashes {
		x.digests[maphash.String(x.seed, hash)] = struct{}{}
	}
	return nil
}
