package portal

import (
	"bytes"
	"cmp"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"path"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

//go:embed templates
var templateFiles embed.FS

// pageName is a file of templates/pages, without its extension.
type pageName string

// sections gives the tab of each page that is not a tab itself.
var sections = map[pageName]pageName{
	"endpoint":          "endpoints",
	"endpoint_form":     "endpoints",
	"recover":           "endpoints",
	"replay":            "endpoints",
	"event":             "events",
	"search":            "events",
	"delivery":          "deliveries",
	"verify":            "catalog",
	"event_type_form":   "event_types",
	"organization_form": "organizations",
	"held_replay":       "held",
	"bad_message":       "bad_messages",
}

// parsePages parses the embedded templates. It panics if one is invalid, so any test that starts a portal catches that.
func parsePages(config Config, files assets) map[pageName]*template.Template {
	base := config.Base
	shared := template.Must(template.New("").Funcs(template.FuncMap{
		"asset":               func(name string) string { return base.Join(files.path(name)) },
		"orgPath":             func(org uuid.UUID) string { return base.Join(orgPath(org)) },
		"portalPath":          func(page string) string { return base.Join(Prefix + page) },
		"sentence":            sentence,
		"moment":              moment,
		"millis":              millis,
		"count":               count,
		"plural":              plural,
		"changedValue":        changedValue,
		"statusLine":          statusLine,
		"highlight":           highlight,
		"endpointName":        endpointName,
		"endpointLabel":       endpointLabel,
		"authLabel":           authLabel,
		"toBroker":            toBroker,
		"orgLabel":            orgLabel,
		"acceptsUnknownTypes": config.Service.AcceptsUnknownTypes,
		"sendsAlerts":         config.Service.SendsAlerts,
		"statuses":            models.Statuses,
	}).ParseFS(templateFiles, "templates/*.html"))
	entries, _ := templateFiles.ReadDir("templates/pages") // An embedded folder is always readable.
	pages := map[pageName]*template.Template{}
	for _, entry := range entries {
		page := template.Must(template.Must(shared.Clone()).ParseFS(templateFiles, path.Join("templates/pages", entry.Name())))
		pages[pageName(strings.TrimSuffix(entry.Name(), ".html"))] = page
	}
	return pages
}

// outcome names what a form did. The URL carries only the name, so a crafted link cannot put its own text on a page.
type outcome string

const (
	doneSaved           outcome = "saved"
	doneEnabled         outcome = "enabled"
	doneDeleted         outcome = "deleted"
	doneRevoked         outcome = "revoked"
	doneRetired         outcome = "retired"
	doneRekeyed         outcome = "rekeyed"
	doneOrgCreated      outcome = "org-created"
	doneReplaying       outcome = "replaying"
	doneRegistered      outcome = "registered"
	doneSent            outcome = "sent"
	doneResent          outcome = "resent"
	doneErased          outcome = "erased"
	doneEnabledForEvent outcome = "enabled-for-event"

	donePublished         outcome = "published"
	donePublishedToNobody outcome = "published-to-nobody"
	doneDiscarded         outcome = "discarded"
)

var outcomes = map[outcome]string{
	doneSaved:           "Your changes were saved.",
	doneEnabled:         "The endpoint is enabled. Use “Replay events…” to send the events that it missed.",
	doneDeleted:         "The endpoint was deleted. Its past deliveries are still listed under Deliveries.",
	doneRevoked:         "The token was revoked, and anyone who signed in with it was signed out.",
	doneRetired:         "The event type was retired. New events of this type will not be delivered.",
	doneRekeyed:         "Your changes were saved. A new URL gets a new signing secret, and the old one no longer signs.",
	doneOrgCreated:      "The organization was created, and you are now in it.",
	doneReplaying:       "The held events are being replayed. Each endpoint’s page shows the progress.",
	doneRegistered:      "The event type was registered. Its held events are not sent until you replay them.",
	doneSent:            "A new delivery of this event was created.",
	doneResent:          "This is the new delivery. It supersedes the one that you resent.",
	doneErased:          "The event’s data was erased.",
	doneEnabledForEvent: "The endpoint is enabled. That alone sends nothing that it missed: send this event below, and replay the others from the endpoint’s page.",

	donePublished:         "The message was published as an event.",
	donePublishedToNobody: "The message was published, but its event went to nobody: its type is unknown, internal, or for another audience.",
	doneDiscarded:         "The message was discarded.",
}

// view is what a template gets: the frame around every page, and the page's own Data.
type view[T any] struct {
	// Org is nil on a page outside any organization. Base is the path that links start with.
	Org     *models.Organization
	Base    string
	Section pageName
	Admin   bool
	// ReadOnly pages leave out whatever would change something.
	ReadOnly bool
	// Embedded is set for a customer inside the platform's own page, where signing out would leave a dead frame.
	Embedded  bool
	FormToken string
	Done      string
	Problem   *service.Error
	Data      T
	// Searched is the text in the header's search box.
	Searched string
	// Person is the name from single sign-on, and SSO the URL at which that begins. Either may be empty.
	Person, SSO string
	Brand       brandView
	// Public is set on a page of the public catalog, and HasPublicCatalog on every page if there is one.
	Public, HasPublicCatalog bool
	// BadMessages is set if the admin's tabs include theirs.
	BadMessages bool
}

// brandView is the brand as pages show it. Logo and Stylesheet name assets, and may be empty.
type brandView struct{ Name, Logo, Stylesheet string }

func (p *portal) brandView() brandView {
	shown := brandView{Name: cmp.Or(p.config.Brand.Name, DefaultName), Logo: p.assets.logo}
	if p.config.Brand.Color != nil {
		shown.Stylesheet = brandStylesheet
	}
	return shown
}

func render[T any](v *visit, name pageName, data T) error {
	shown := view[T]{
		Org:              v.org,
		Section:          cmp.Or(sections[name], name),
		Admin:            v.caller.IsAdmin(),
		ReadOnly:         v.caller.ReadOnly,
		Embedded:         !v.caller.IsAdmin() && v.r.Header.Get("Sec-Fetch-Dest") == "iframe",
		FormToken:        v.formToken,
		Done:             outcomes[cmp.Or(v.done, outcome(v.query("done")))],
		Problem:          v.problem,
		Data:             data,
		Person:           v.caller.Name(),
		SSO:              v.ssoURL(),
		Base:             v.config.Base.Join(Prefix),
		Brand:            v.brandView(),
		Public:           v.public,
		HasPublicCatalog: v.config.PublicCatalog,
	}
	if v.org != nil {
		shown.Base = v.config.Base.Join(orgPath(v.org.ID))
	}
	if v.org != nil && shown.Admin && name != "error" {
		shown.BadMessages = shown.Section == "bad_messages" || v.hasBadMessages()
	}
	if name == "search" {
		shown.Searched = v.query("q")
	}
	var page bytes.Buffer
	if err := v.pages[name].ExecuteTemplate(&page, "layout", shown); err != nil {
		return fmt.Errorf("rendering %s: %w", name, err)
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.send(page.Bytes())
	return nil
}

// send writes the whole response. Its length lets the client notice if it is cut short.
func (v *visit) send(body []byte) {
	v.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	v.w.WriteHeader(v.status)
	v.inFlight.Send(body)
}

// setStatus sets the status and the headers that go with an error.
func (v *visit) setStatus(e *service.Error) {
	v.status = e.Status()
	if e.RetryAfter > 0 {
		v.w.Header().Set("Retry-After", strconv.Itoa(int(e.RetryAfter.Seconds())))
	}
}

func (v *visit) noPage() error { return service.Refuse(service.CodeNotFound, "there is no such page") }

// showError shows the error page, or the sign-in page if the user is not signed in.
func (v *visit) showError(e *service.Error) error {
	v.setStatus(e)
	v.problem = nil
	if v.status != http.StatusUnauthorized && !errors.Is(e, service.ErrTooManyFailures) {
		return render(v, "error", e)
	}
	v.problem = e
	var next string
	if v.r.Method == http.MethodGet {
		next = v.r.URL.RequestURI()
	}
	return render(v, "sign_in", returnPath(next))
}
