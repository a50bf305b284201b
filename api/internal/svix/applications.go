package svix

import (
	"fmt"
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	getIfExists = "get_if_exists"
	// appInBody is the field with which a request creates the application in its path.
	appInBody = "application"
)

type appJSON struct {
	ID        string          `json:"id"`
	UID       *string         `json:"uid"`
	Name      string          `json:"name"`
	Metadata  models.Metadata `json:"metadata"`
	CreatedAt time.Time       `json:"createdAt"`
	UpdatedAt time.Time       `json:"updatedAt"`
}

func viewApp(org *models.Organization) appJSON {
	return appJSON{
		ID:        appID(org),
		UID:       rest.OrNull(org.ExternalID),
		Name:      org.Name,
		Metadata:  viewMetadata(org.Metadata),
		CreatedAt: org.CreatedAt.UTC(),
		UpdatedAt: org.UpdatedAt.UTC(),
	}
}

func viewMetadata(metadata models.Metadata) models.Metadata {
	if metadata == nil {
		return models.Metadata{}
	}
	return metadata
}

// readApp reads the fields that were sent. uid is the application's so far.
func readApp(f *rest.Fields, uid string) (service.OrganizationInput, error) {
	in := service.OrganizationInput{Name: f.Text("name"), ExternalID: appIDs.readUID(f, uid), Metadata: f.Metadata("metadata")}
	refuse(f, "is not supported for an application; set throttleRate on its endpoints", "throttleRate", "rateLimit")
	return in, appLookalikes.done(f)
}

// readWholeApp is readApp for a request that creates or replaces an application.
func readWholeApp(f *rest.Fields, uid string) (service.OrganizationInput, error) {
	requiredText(f, "name")
	in, err := readApp(f, uid)
	in.Metadata = orZero(in.Metadata)
	return in, err
}

func listApps(c *rest.Call) error {
	q := c.ReadQuery()
	// No application has an endpoint of Svix Play that Postrider could know of.
	q.Switch("exclude_apps_with_svix_play_endpoints")
	for _, name := range []string{"exclude_apps_with_no_endpoints", "exclude_apps_with_disabled_endpoints"} {
		if switchOr(q, name, false) {
			return service.Invalid(name, "is not supported")
		}
	}
	p, err := readPaging(q, ascending)
	if err != nil {
		return err
	}
	page, err := c.Service.Customers(c.Ctx, c.Caller, p.Page)
	if err != nil {
		return fmt.Errorf("listing applications: %w", err)
	}
	cursorAt := func(org models.Organization) string { return service.CursorAt(org.Seq) }
	view := func(org models.Organization) appJSON { return viewApp(&org) }
	return respondPage(c, p, page, cursorAt, rest.ViewAll(page.Rows, view))
}

// addApp creates an application. A uid that spells a UUID becomes its UUID, which is how the native API reads it.
func addApp(c *rest.Call, in service.OrganizationInput) (*models.Organization, error) {
	var id *models.Ref
	if ref, _ := models.ParseRef(rest.OrZero(in.ExternalID)); ref.IsUUID() {
		id = &ref
	}
	org, err := c.Service.CreateOrganization(c.Ctx, c.Caller, id, in)
	if err != nil {
		return nil, fmt.Errorf("creating the application: %w", err)
	}
	return org, nil
}

func appByUID(c *rest.Call, uid string) (*models.Organization, error) {
	ref, err := service.ParseRef("uid", uid)
	if err != nil {
		return nil, err
	}
	return c.Service.FindOrganization(c.Ctx, c.Caller, ref)
}

// getOrAddApp returns the application with the input's uid, which it creates if there is none.
func getOrAddApp(c *rest.Call, in service.OrganizationInput) (org *models.Organization, created bool, err error) {
	org, err = appByUID(c, *in.ExternalID)
	if !hasCode(err, service.CodeNotFound) {
		return org, false, err
	}
	org, err = addApp(c, in)
	if hasCode(err, service.CodeConflict) {
		// Another request may just have created it.
		if other, failure := appByUID(c, *in.ExternalID); failure == nil {
			return other, false, nil
		}
	}
	return org, err == nil, err
}

func createApp(c *rest.Call) (service.Response, error) {
	q := c.ReadQuery()
	mayExist := switchOr(q, getIfExists, false)
	if err := q.Done(); err != nil {
		return service.Response{}, err
	}
	in, err := readWholeApp(c.ReadBody(rest.MaxBodyBytes), "")
	if err != nil {
		return service.Response{}, err
	}
	var org *models.Organization
	created := true
	if mayExist && rest.OrZero(in.ExternalID) != "" {
		org, created, err = getOrAddApp(c, in)
	} else {
		org, err = addApp(c, in)
	}
	if err != nil {
		return service.Response{}, err
	}
	return reply(putStatus(created), viewApp(org))
}

func putStatus(created bool) int {
	if created {
		return http.StatusCreated
	}
	return http.StatusOK
}

// ensureApp creates the path's application from the body's field application, unless it exists, and enters it.
func ensureApp(c *rest.Call, f *rest.Fields) error {
	exists, err := appExists(c)
	if err != nil {
		return err
	}
	raw := f.Take(appInBody)
	if exists {
		return checkSameApp(c, raw)
	}
	if raw == nil {
		return noSuchApp()
	}
	in, err := readWholeApp(rest.Nested(raw), "")
	if err != nil {
		return service.Within(appInBody, err)
	}
	if rest.OrZero(in.ExternalID) != c.Param("app") {
		return service.Invalid("application.uid", "must be the uid in the path")
	}
	if _, _, err := getOrAddApp(c, in); err != nil {
		return service.Within(appInBody, err)
	}
	return enterApp(c)
}

// checkSameApp refuses a body's application, if there is one, whose uid does not name the application in the path.
func checkSameApp(c *rest.Call, raw []byte) error {
	if raw == nil {
		return nil
	}
	f := rest.Nested(raw)
	uid := rest.OrZero(f.Text("uid"))
	if err := f.Err(); err != nil {
		return service.Within(appInBody, err)
	}
	if uid == "" || uid == c.Param("app") {
		return nil
	}
	const field = appInBody + ".uid"
	_, err := c.Service.EnterByAlias(c.Ctx, c.Caller, field, appIDs.alias(uid))
	if hasCode(err, service.CodeNotFound) || hasCode(err, service.CodeInvalid) {
		return service.Invalid(field, "names another application than the path does")
	}
	return err
}

func currentApp(c *rest.Call) (*models.Organization, error) {
	org, err := c.Service.Organization(c.Ctx, c.Caller, c.Caller.OrgID)
	if err != nil {
		return nil, fmt.Errorf("reading the application: %w", err)
	}
	return org, nil
}

func getApp(c *rest.Call) error {
	org, err := currentApp(c)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, viewApp(org))
}

func putApp(c *rest.Call) error {
	exists, err := appExists(c)
	if err != nil {
		return err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	if !exists {
		return putNewApp(c, f)
	}
	org, err := currentApp(c)
	if err != nil {
		return err
	}
	in, err := readWholeApp(f, org.ExternalID)
	if err != nil {
		return err
	}
	in.ExternalID = uidOfPut(in.ExternalID, org.ExternalID, c.Param("app"))
	return updateApp(c, in)
}

func putNewApp(c *rest.Call, f *rest.Fields) error {
	in, err := readWholeApp(f, "")
	if err != nil {
		return err
	}
	in.ImportedID, in.ExternalID, err = appIDs.idsFromPath(c.Param("app"), in.ExternalID)
	if err != nil {
		return err
	}
	org, err := addApp(c, in)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusCreated, viewApp(org))
}

func patchApp(c *rest.Call) error {
	org, err := currentApp(c)
	if err != nil {
		return err
	}
	in, err := readApp(c.ReadBody(rest.MaxBodyBytes), org.ExternalID)
	if err != nil {
		return err
	}
	return updateApp(c, in)
}

func updateApp(c *rest.Call, in service.OrganizationInput) error {
	org, err := c.Service.UpdateOrganization(c.Ctx, c.Caller, c.Caller.OrgID, in)
	if err != nil {
		return fmt.Errorf("updating the application: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewApp(org))
}

func deleteApp(c *rest.Call) error {
	if err := c.Service.DeleteOrganization(c.Ctx, c.Caller, c.Caller.OrgID); err != nil {
		return fmt.Errorf("deleting the application: %w", err)
	}
	return noContent(c)
}
