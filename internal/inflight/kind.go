package inflight

import "time"

// Kind says which budgets a route's requests count against.
type Kind int

// The kinds of requests.
const (
	// Free requests must be served under any load, as probes and metrics are.
	Free Kind = iota
	Read
	// ReadEvents is a page of events, which can be many times larger than any other read.
	ReadEvents
	// Export is a download that holds one page at a time, for as long as it makes progress.
	Export
	Change
	Publish
	// idle is a request while it waits for news, with nothing but its client's connection.
	idle
)

const (
	readTime = 15 * time.Second
	// changeTime is longer, since a change that is cut off has to be made again from its start.
	changeTime = 30 * time.Second
)

// pool is one of the budgets that each caller has.
type pool struct {
	name string
	size int64
}

var (
	// reads admits 3 reads or 2 pages of events, so one caller's lists never take all 4 of the connections for lists.
	reads     = pool{name: "reads", size: 6}
	exports   = pool{name: "exports", size: 4}
	changes   = pool{name: "changes", size: 4}
	publishes = pool{name: "publishes", size: 512}
	waits     = pool{name: "waits", size: 32}
)

type rule struct {
	// weight is how much of its caller's pool a request takes.
	pool   pool
	weight int64
	// perServer, unless 0, is how many such requests all callers together may have in flight.
	perServer int64
	workTime  time.Duration
}

var rules = map[Kind]rule{
	Free:       {workTime: readTime},
	Read:       {pool: reads, weight: 2, perServer: 32, workTime: readTime},
	ReadEvents: {pool: reads, weight: 3, perServer: 4, workTime: readTime},
	Export:     {pool: exports, weight: 1, perServer: 64, workTime: readTime},
	Change:     {pool: changes, weight: 1, workTime: changeTime},
	Publish:    {pool: publishes, weight: 1, workTime: changeTime},
	idle:       {pool: waits, weight: 1, perServer: 4096},
}
