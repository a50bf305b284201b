package portal

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"path"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

//go:embed templates
var templateFiles embed.FS

// pageName is a file of templates/pages, without its extension.
type pageName string

// sections gives the tab of each page that is not a tab itself.
var sections = map[pageName]pageName{
	"endpoint": "endpoints", "endpoint_form": "endpoints", "recover": "endpoints", "replay": "endpoints",
	"delivery": "deliveries", "verify": "catalog", "event_type_form": "event_types",
}

// parsePages panics on a mistake in a template, which the first test to start a portal finds.
func parsePages() map[pageName]*template.Template {
	shared := template.Must(template.New("").Funcs(template.FuncMap{
		"asset": assetPath, "orgPath": orgPath, "sentence": sentence, "moment": moment, "millis": millis,
		"count": count, "answer": answer, "highlight": highlight, "endpointName": endpointName, "statuses": models.Statuses,
	}).ParseFS(templateFiles, "templates/*.html"))
	entries, _ := templateFiles.ReadDir("templates/pages") // the compiler saw the folder
	pages := map[pageName]*template.Template{}
	for _, entry := range entries {
		page := template.Must(template.Must(shared.Clone()).ParseFS(templateFiles, path.Join("templates/pages", entry.Name())))
		pages[pageName(strings.TrimSuffix(entry.Name(), ".html"))] = page
	}
	return pages
}

// outcome names what a form did. The URL carries only the name, so a link cannot put words on a page.
type outcome string

const (
	doneSaved   outcome = "saved"
	doneEnabled outcome = "enabled"
	doneDeleted outcome = "deleted"
	doneRevoked outcome = "revoked"
	doneRetired outcome = "retired"
)

var outcomes = map[outcome]string{
	doneSaved:   "Your changes are saved.",
	doneEnabled: "The endpoint is enabled. Use “Recover since…” to send it what it missed.",
	doneDeleted: "The endpoint is deleted. Its past deliveries stay on record.",
	doneRevoked: "The token is revoked, with the sessions that it opened.",
	doneRetired: "The event type is retired. Its events now go to nobody.",
}

// view is what a template gets: the frame around every page, and the page's own Data.
type view[T any] struct {
	// Org is nil on a page outside any organization. Base is its path.
	Org       *models.Organization
	Base      string
	Section   pageName
	Admin     bool
	FormToken string
	Done      string
	Problem   *service.Error
	Data      T
}

func render[T any](v *visit, name pageName, data T) error {
	shown := view[T]{
		Org: v.org, Section: cmp.Or(sections[name], name), Admin: v.caller.IsAdmin(), FormToken: v.formToken,
		Done: outcomes[outcome(v.query("done"))], Problem: v.problem, Data: data,
	}
	if v.org != nil {
		shown.Base = orgPath(v.org.ID)
	}
	var page bytes.Buffer
	if err := v.pages[name].ExecuteTemplate(&page, "layout", shown); err != nil {
		return fmt.Errorf("rendering %s: %w", name, err)
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(v.status)
	_, _ = page.WriteTo(v.w) // it fails only when the visitor has left
	return nil
}

func (v *visit) noPage() error { return service.Refuse(service.CodeNotFound, "there is no such page") }

func (v *visit) showRefusal(refusal *service.Error) error {
	v.status, v.problem = refusal.Status(), nil
	if refusal.RetryAfter > 0 {
		v.w.Header().Set("Retry-After", strconv.Itoa(int(refusal.RetryAfter.Seconds())))
	}
	if v.status != http.StatusUnauthorized {
		return render(v, "error", refusal)
	}
	var next string
	if v.problem = refusal; v.r.Method == http.MethodGet {
		next = v.r.URL.RequestURI()
	}
	return render(v, "sign_in", returnPath(next))
}
