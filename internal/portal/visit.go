package portal

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// visit is one request, as a handler sees it.
type visit struct {
	*portal
	w http.ResponseWriter
	r *http.Request
	// ctx has the deadline.
	ctx      context.Context
	inFlight *inflight.Request

	caller    service.Caller
	formToken string
	// org is the organization in the path, once the caller is known to have access to it.
	org *models.Organization
	// record is the UUID of the record in the path.
	record uuid.UUID
	// public is set on a page of the public catalog.
	public bool

	// done is what a form did whose response is a page, and no redirect.
	done outcome
	// problem is the error to show on a form that was rejected.
	problem *service.Error
	// rejection is the error that problem explains.
	rejection error
	status    int
	// streaming is set once a download has started, after which no error page can be sent.
	streaming bool
}

// renewDeadline gives a request that has made progress its time for work again.
func (v *visit) renewDeadline() {
	v.inFlight.Renew()
	v.ctx = v.inFlight.Context()
}

func orgPath(org uuid.UUID) string { return Prefix + "/orgs/" + org.String() }

// ownPath returns the path of a page of the organization, without the base path.
func (v *visit) ownPath(parts ...string) string {
	return orgPath(v.org.ID) + "/" + strings.Join(parts, "/")
}

// path is ownPath as a link needs it, with the base path.
func (v *visit) path(parts ...string) string { return v.config.Base.Join(v.ownPath(parts...)) }

// id returns the UUID of the record that the path names. If it names none the result is uuid.Nil, which matches no record.
func (v *visit) id() uuid.UUID { return v.record }

// findRecord sets v.record from the path, which may name an endpoint or an event by its own id.
func (v *visit) findRecord(route route) error {
	ref, parseErr := models.ParseRef(v.r.PathValue("id"))
	v.record = ref.ID
	if parseErr == nil && strings.HasPrefix(route.path, "/events/") {
		v.record = v.service.EventID(v.caller, ref)
	}
	if parseErr == nil && strings.HasPrefix(route.path, "/endpoints/") {
		id, err := v.service.EndpointID(v.ctx, v.caller, ref)
		if err != nil {
			return fmt.Errorf("finding the endpoint: %w", err)
		}
		v.record = id
	}
	return nil
}

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

// redirect sends the browser to one of the server's own paths, to which it adds the base path.
func (v *visit) redirect(own string) error {
	v.status = http.StatusSeeOther
	http.Redirect(v.w, v.r, v.config.Base.Join(own), v.status)
	return nil
}

// finish redirects, after a form succeeded, to a page that shows a confirmation.
func (v *visit) finish(done outcome, parts ...string) error {
	return v.redirect(v.ownPath(parts...) + "?done=" + string(done))
}

// hasCode reports whether err is a *service.Error with the given code.
func hasCode(err error, code service.Code) bool {
	serviceErr, ok := errors.AsType[*service.Error](err)
	return ok && serviceErr.Code == code
}

// pager holds the links to the first and the next page of a list. A link is empty if there is no such page.
type pager struct{ Newest, Older string }

func (v *visit) page() service.Page { return service.Page{Cursor: v.query("cursor")} }

func (v *visit) pager(path, nextCursor string) pager {
	var links pager
	query := v.r.URL.Query()
	query.Del("done")
	query.Del("cursor")
	if v.query("cursor") != "" {
		links.Newest = path + "?" + query.Encode()
	}
	if nextCursor != "" {
		query.Set("cursor", nextCursor)
		links.Older = path + "?" + query.Encode()
	}
	return links
}
