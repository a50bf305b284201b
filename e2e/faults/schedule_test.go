package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// kind is a kind of fault.
type kind struct {
	name string
	// cause begins the fault, and returns what ends it. target picks one of two processes.
	cause func(c *cluster, target int) (end func())
	lasts func(dice *rand.Rand) time.Duration
}

var kinds = []kind{
	{"kill-api", func(c *cluster, i int) func() { return c.kill(c.apis[i]) }, briefly},
	{"kill-worker", func(c *cluster, i int) func() { return c.kill(c.workers[i]) }, briefly},
	{"freeze-api", func(c *cluster, i int) func() { return c.freeze(c.apis[i]) }, sometimesPastALease},
	{"freeze-worker", func(c *cluster, i int) func() { return c.freeze(c.workers[i]) }, sometimesPastALease},
	{"silence", func(c *cluster, _ int) func() { return c.silence() }, anInstant},
	{"failover", func(c *cluster, _ int) func() { return c.failOver() }, briefly},
	{"kill-temporal", func(c *cluster, _ int) func() { return c.killTemporal() }, briefly},
	{"kill-mariadb", func(c *cluster, _ int) func() { return c.killMariaDB() }, briefly},
}

func anInstant(*rand.Rand) time.Duration { return 0 }

func briefly(dice *rand.Rand) time.Duration {
	return time.Duration(1000+dice.IntN(2000)) * time.Millisecond
}

// sometimesPastALease outlasts the 10 s of a lease one time in five.
func sometimesPastALease(dice *rand.Rand) time.Duration {
	if dice.IntN(5) == 0 {
		return 11*time.Second + briefly(dice)
	}
	return briefly(dice)
}

func kindNames() string {
	var names []string
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return strings.Join(names, ",")
}

// fault is one entry of a schedule. Numbers start at 1.
type fault struct {
	number int
	seed   uint64
	kind   kind
	target int
	lasts  time.Duration
}

func (f fault) String() string {
	return fmt.Sprintf("fault %d (%s for %.1f s, seed %d)", f.number, f.kind.name, f.lasts.Seconds(), f.seed)
}

// newSchedule deals the named kinds as from a deck that is shuffled again when it is used up, so
// that each comes equally often. No names means all kinds, and a count of 0 one of each.
func newSchedule(seed uint64, names string, count int) ([]fault, error) {
	if names == "" {
		names = kindNames()
	}
	var deck []kind
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(kinds, func(k kind) bool { return k.name == name })
		if i < 0 {
			return nil, fmt.Errorf("-kinds: %q is not one of %s", name, kindNames())
		}
		deck = append(deck, kinds[i])
	}
	if count <= 0 {
		count = len(deck)
	}
	dice := rand.New(rand.NewPCG(seed, 0))
	schedule := make([]fault, count)
	for i := range schedule {
		if i%len(deck) == 0 {
			dice.Shuffle(len(deck), func(a, b int) { deck[a], deck[b] = deck[b], deck[a] })
		}
		k := deck[i%len(deck)]
		schedule[i] = fault{number: i + 1, seed: seed, kind: k, target: dice.IntN(2), lasts: k.lasts(dice)}
	}
	return schedule, nil
}
