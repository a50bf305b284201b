package portal

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// visit is one request on its way through a handler.
type visit struct {
	*portal
	w   http.ResponseWriter
	r   *http.Request
	ctx context.Context

	caller    service.Caller
	formToken string
	// org is the organization in the path, once the caller is known to have access to it.
	org *models.Organization

	// problem is why the form that is being shown again was refused.
	problem *service.Error
	status  int
	// streaming is set once it is too late for an error page.
	streaming bool
}

func orgPath(org uuid.UUID) string { return Prefix + "/orgs/" + org.String() }

func (v *visit) path(parts ...string) string {
	return orgPath(v.org.ID) + "/" + strings.Join(parts, "/")
}

// pathID is nil for what is no UUID, and so is found nowhere.
func (v *visit) pathID(name string) uuid.UUID {
	id, _ := service.ParseID(name, v.r.PathValue(name))
	return id
}

func (v *visit) id() uuid.UUID { return v.pathID("id") }

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

func (v *visit) redirect(path string) error {
	v.status = http.StatusSeeOther
	http.Redirect(v.w, v.r, path, v.status)
	return nil
}

// finish ends a form that worked, on a page that says so.
func (v *visit) finish(done outcome, parts ...string) error {
	return v.redirect(v.path(parts...) + "?done=" + string(done))
}

func refused(err error, code service.Code) bool {
	refusal, ok := errors.AsType[*service.Error](err)
	return ok && refusal.Code == code
}

// pager links to the neighbours of a page of a list. A link that leads nowhere is empty.
type pager struct{ Newest, Older string }

func (v *visit) page() service.Page { return service.Page{Cursor: v.query("cursor")} }

func (v *visit) pager(path, nextCursor string) pager {
	var links pager
	query := v.r.URL.Query()
	query.Del("done")
	if query.Del("cursor"); v.query("cursor") != "" {
		links.Newest = path + "?" + query.Encode()
	}
	if query.Set("cursor", nextCursor); nextCursor != "" {
		links.Older = path + "?" + query.Encode()
	}
	return links
}
