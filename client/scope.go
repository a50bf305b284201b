package client

import (
	"errors"

	"github.com/google/uuid"
)

// ForOrg returns a client for one organization. Its calls about endpoints, stored events, deliveries, replays, portal
// links and the audit log act as that organization. So do its new events and org tokens, unless they name another.
// Its calls about organizations, other tokens and changes to the catalog stay server-wide.
func (c *Client) ForOrg(id uuid.UUID) *Client { return c.ForOrgRef(RefTo(id)) }

// ForOrgRef is [Client.ForOrg] by own id or UUID. An empty org makes the calls fail: it never means the default organization.
func (c *Client) ForOrgRef(org Ref) *Client {
	scoped := *c
	scoped.org = &org
	scoped.confined = false
	return &scoped
}

// ConfinedTo is [Client.ForOrgRef] without its exceptions. The server refuses an event for another organization
// and any server-wide change, and it narrows the lists of organizations and tokens.
// This guards against mistakes; the token can do as much as before.
func (c *Client) ConfinedTo(org Ref) *Client {
	scoped := c.ForOrgRef(org)
	scoped.confined = true
	return scoped
}

// defaultOrg returns the organization for an event or a token that names none. There may be none.
func (c *Client) defaultOrg() (Ref, error) {
	switch {
	case c.org == nil:
		return "", nil
	case *c.org == RefTo(uuid.Nil):
		return "", errors.New("ForOrg was given the nil UUID, which names no organization")
	}
	return *c.org, c.org.check()
}

// serverWide returns the client for a call that is not about the client's organization.
func (c *Client) serverWide() *Client {
	if c.confined {
		return c
	}
	return c.withoutOrg()
}

func (c *Client) withoutOrg() *Client {
	unscoped := *c
	unscoped.org = nil
	unscoped.confined = false
	return &unscoped
}
