package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/postrider-dev/postrider/client"
)

// maxNamedOrgs is how many of a file's organizations the summary names.
const maxNamedOrgs = 5

// orgTally counts a file's events by organization.
type orgTally struct {
	// first holds the first few organizations. An empty one is the token's.
	first  []client.Ref
	events map[client.Ref]int
	// others counts the events of all further organizations.
	others int
}

// add counts an event. fallback is where those without an org_id go, which the summary always names.
func (t *orgTally) add(named, fallback client.Ref) {
	org := canonical(cmp.Or(named, fallback))
	if t.events[org] == 0 {
		if len(t.first) >= maxNamedOrgs && org != canonical(fallback) {
			t.others++
			return
		}
		t.first = append(t.first, org)
	}
	t.events[org]++
}

// notePublished tells the user whose events a file had, and how to send those that are held.
func notePublished(in *invocation, t orgTally, held int) {
	if !in.showsNotes() {
		return
	}
	ctx, cancel := context.WithTimeout(in.ctx, lookupTimeout)
	defer cancel()
	oldServer := false
	for _, ref := range t.first {
		org := in.lookUpOrg(ctx, ref)
		oldServer = oldServer || org.missing
		in.note(fmt.Sprintf("Organization: %s: %s", cmp.Or(org.label, "the token's"), counted(t.events[ref], "event", "events")))
	}
	if t.others > 0 {
		in.note("Other organizations: " + counted(t.others, "event", "events"))
	}
	if held == 0 {
		return
	}
	in.note(counted(held, "event is", "events are") + " held and went to nobody, because of a type that is not in the catalog.")
	if oldServer {
		in.note(heldOnOldServer)
		return
	}
	in.note(heldAdvice("TYPE", " --org ORG", "FIRST") + "\nFor TYPE, FIRST and ORG, run: postrider held-events list")
}
