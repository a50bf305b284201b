package portal

import (
	"fmt"
	"net/url"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type searchData struct {
	Text  string
	Table eventTable
	Pager pager
	// Form offers to look for the text in one organization's data. An admin chooses which, perhaps from Suggested.
	Form      form
	Suggested []models.Organization
}

// searchPage finds events by an id: in every organization for an admin, and otherwise in the caller's.
func (v *visit) searchPage() error {
	text := v.query("q")
	if text == "" {
		return v.redirect(v.ownPath("events"))
	}
	caller, err := v.widestCaller()
	if err != nil {
		return err
	}
	list, err := v.service.Events(v.ctx, caller, service.EventFilter{Q: text}, v.page())
	if err != nil {
		return fmt.Errorf("searching events: %w", err)
	}
	if len(list.Rows) == 0 {
		return v.nothingFoundPage()
	}
	if len(list.Rows) == 1 && list.NextCursor == "" && v.query("cursor") == "" {
		event := list.Rows[0].Event
		return v.redirect(orgPath(event.OrgID) + "/events/" + event.ID.String())
	}
	data := searchData{
		Text:  text,
		Table: eventTable{Rows: collect.Map(list.Rows, newEventRow)},
		Pager: v.pager(v.path("search"), list.NextCursor),
	}
	if caller.IsAdmin() {
		data.Table.Orgs, err = v.readOrgs(collect.Map(list.Rows, func(e service.Event) uuid.UUID { return e.Event.OrgID }))
		if err != nil {
			return err
		}
	}
	return render(v, "search", data)
}

// widestCaller returns an admin as one whose lists span all organizations, and anyone else unchanged.
func (v *visit) widestCaller() (service.Caller, error) {
	if !v.caller.IsAdmin() {
		return v.caller, nil
	}
	return v.caller.AcrossOrgs()
}

// nothingFoundPage offers another search after one that had no hit, or was refused.
func (v *visit) nothingFoundPage() error {
	data := searchData{Text: v.query("q"), Form: v.filters()}
	if !v.caller.IsAdmin() {
		return render(v, "search", data)
	}
	if !data.Form.values.Has("org_id") {
		data.Form.values.Set("org_id", v.org.PlatformID())
	}
	orgs, err := v.service.SearchOrganizations(v.ctx, v.caller, "", service.Page{Limit: service.MaxLimit})
	if err != nil {
		return fmt.Errorf("listing organizations: %w", err)
	}
	data.Suggested = orgs.Rows
	return render(v, "search", data)
}

// searchChosenOrg leads an admin to the events of the chosen organization whose data has the text.
func (v *visit) searchChosenOrg() error {
	ref, err := service.ParseRef("org_id", v.query("org_id"))
	if err != nil {
		return err
	}
	org, err := v.service.FindOrganization(v.ctx, v.caller, ref)
	if hasCode(err, service.CodeNotFound) {
		return service.Invalid("org_id", "no organization has this own id or UUID")
	}
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	return v.redirect(orgPath(org.ID) + "/events?" + url.Values{"contains": {v.query("q")}}.Encode())
}
