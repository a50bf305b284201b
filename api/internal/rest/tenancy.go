package rest

import (
	"bytes"
	"iter"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/jsonshape"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// A request names its organization in OrgHeader, or in OrgField of its query or body. All that it sends must agree.
const (
	OrgHeader = "X-Org-Id"
	OrgField  = "org_id"
)

// allOrgsParameter has a list span all organizations.
const allOrgsParameter = "all_orgs"

// Tenancy is what a route does with the organization that a request names. No route ignores it.
type Tenancy int

// The ways to treat a named organization.
const (
	// InOrg acts as it. An admin that names none acts as the default organization.
	InOrg Tenancy = iota
	// CreatesOrg is InOrg where the service may create the organization.
	CreatesOrg
	// OrgOptional narrows what the route does to that organization, and works without one.
	OrgOptional
	// OrgInPath requires that it is the organization of the path's :id.
	OrgInPath
	// OrgOfEvents leaves it to publishing, which reads the organization with everything else that it needs.
	OrgOfEvents
	// ServerWide refuses it.
	ServerWide
	// InOrgOrAll is InOrg for a list that all_orgs widens to every organization.
	InOrgOrAll
)

// enterOrgInPath runs the step that Entering gave the route, if any.
func (c *Call) enterOrgInPath(route Route) error {
	if route.enter == nil {
		return nil
	}
	return route.enter(c)
}

// nameOrgOutsideBody reads the organization from the headers and the query.
func (c *Call) nameOrgOutsideBody(route Route) error {
	// An empty value is an error. It usually comes from an unset variable, so it must not select the default organization.
	for _, text := range c.Request.Header.Values(OrgHeader) {
		if err := c.nameOrg(service.OrgName{Field: OrgHeader, InHeader: true}, text); err != nil {
			return err
		}
	}
	if err := c.nameOrgInQuery(); err != nil {
		return err
	}
	// Since org_id works there, callers put other fields beside it, such as read_only. None may be dropped.
	if route.Method != http.MethodGet {
		q := c.ReadQuery()
		if route.parameter != "" {
			q.Text(route.parameter)
		}
		if err := q.Done(); err != nil {
			return err
		}
	}
	return c.enterOrg(route)
}

func (c *Call) nameOrgInQuery() error {
	q := c.ReadQuery()
	if q.err != nil && strings.Contains(strings.ToLower(c.Request.URL.RawQuery), "org") {
		return q.err
	}
	for _, text := range q.values[OrgField] {
		if err := c.nameOrg(service.OrgName{Field: OrgField}, text); err != nil {
			return err
		}
	}
	return refuseMisspeltOrg("parameter", maps.Keys(q.values))
}

// nameOrgInBody reads the organization from the body, even if the route takes no other field.
// Routes that take events do that themselves, with NameOrg.
func (c *Call) nameOrgInBody(route Route) error {
	if route.Tenancy == OrgOfEvents || c.Request.ContentLength == 0 {
		return nil
	}
	if route.Kind == inflight.Free {
		return service.Refuse(service.CodeUnknownField, "this route takes no body")
	}
	text, err := c.readText(MaxBodyBytes)
	if err != nil {
		return err
	}
	c.body = parseBody(text)
	if c.body.err != nil && bytes.Contains(bytes.ToLower(text), []byte("org")) {
		return c.body.err
	}
	if err := c.NameOrg(c.body); err != nil {
		return err
	}
	return c.enterOrg(route)
}

// NameOrg reads the organization from a body's field.
func (c *Call) NameOrg(f *Fields) error {
	if f.Take(OrgField) != nil {
		text := f.ownID(OrgField)
		if f.err != nil {
			return f.err
		}
		// A client may send its record back with the fields that it never filled in.
		blank := text == "" || text == uuid.Nil.String()
		if !blank || !c.orgIsSettled() {
			if err := c.nameOrg(service.OrgName{Field: OrgField}, text); err != nil {
				return err
			}
		}
	}
	return refuseMisspeltOrg("field", maps.Keys(f.raw))
}

func (c *Call) nameOrg(name service.OrgName, text string) (err error) {
	name.Ref, err = service.ParseRef(name.Field, text)
	if err != nil {
		return err
	}
	c.Caller, err = c.Service.Name(c.Ctx, c.Caller, name)
	return err
}

// enterOrg does what the route's Tenancy says with the organization that has been named so far.
func (c *Call) enterOrg(route Route) (err error) {
	name := c.Caller.Named()
	switch {
	case name.Ref.IsZero(), route.Tenancy == OrgOfEvents:
		return nil
	case route.Tenancy == OrgInPath:
		return c.nameOrg(service.OrgName{Field: "id"}, c.Param("id"))
	case route.Tenancy == ServerWide:
		return service.Invalid(name.Field, "has no meaning here, since this route is not about one organization; leave it out")
	default:
		c.Caller, err = c.Service.Enter(c.Ctx, c.Caller, route.Tenancy == CreatesOrg)
		return err
	}
}

// spanOrgs reads all_orgs. It follows the steps that read a named organization, since the two exclude each other.
func (c *Call) spanOrgs(route Route) error {
	if route.Tenancy != InOrgOrAll {
		return nil
	}
	c.takesAllOrgs = true
	q := c.ReadQuery()
	all := OrZero(q.Switch(allOrgsParameter))
	if q.err != nil || !all {
		return q.err
	}
	caller, err := c.Caller.AcrossOrgs()
	if err != nil {
		return err
	}
	c.Caller = caller
	c.allOrgs = true
	return nil
}

func (c *Call) orgIsSettled() bool {
	return c.Caller.Role == models.RoleOrg || !c.Caller.Named().Ref.IsZero()
}

// checkOrgIsNamed keeps a request that was meant for a customer from landing in the default organization.
func (c *Call) checkOrgIsNamed(route Route) error {
	if c.orgIsSettled() {
		return nil
	}
	needsOrg := route.Tenancy == InOrg || route.Tenancy == CreatesOrg || route.Tenancy == InOrgOrAll && !c.allOrgs
	if needsOrg && !c.Caller.IsAdmin() {
		return service.Invalid(OrgField, "is required, since this token belongs to no organization; send it in the body or the query, or as %s", OrgHeader)
	}
	if c.body != nil && (route.Tenancy == InOrg || route.Tenancy == CreatesOrg) {
		if err := c.CheckNullOrg(c.body); err != nil {
			return err
		}
	}
	for name := range c.Request.Header {
		if looksLikeOrg(name) {
			return unknownInstead("header", name, OrgHeader)
		}
	}
	return nil
}

// CheckNullOrg refuses a null org_id, which is what an unset variable becomes in many languages. Only a server that
// creates organizations does so: on others, null has always meant the default organization.
func (c *Call) CheckNullOrg(f *Fields) error {
	if f.IsNull(OrgField) && !c.orgIsSettled() && c.Service.CreatesOrgs() {
		return service.Invalid(OrgField, "is null; name the organization, or leave the field out to mean the default one")
	}
	return nil
}

// checkOrgOnce refuses an object that has org_id twice with different values, of which decoding keeps only the last.
func (f *Fields) checkOrgOnce(object []byte) {
	last := f.raw[OrgField]
	if last == nil || bytes.Count(object, []byte(`"`+OrgField+`"`)) < 2 || jsonshape.Of(object).Fields == len(f.raw) {
		return
	}
	gjson.ParseBytes(object).ForEach(func(name, value gjson.Result) bool {
		if name.Str == OrgField && value.Raw != string(last) {
			f.Fail(service.Invalid(OrgField, "is given twice, with different values; send only one"))
		}
		return true
	})
}

var (
	orgSpellings = []string{"org", "orgid", "organization", "organizationid", "organisation", "organisationid"}
	separators   = strings.NewReplacer("_", "", "-", "")
)

func looksLikeOrg(name string) bool {
	return slices.Contains(orgSpellings, strings.TrimPrefix(separators.Replace(strings.ToLower(name)), "x"))
}

// refuseMisspeltOrg is for the routes that would otherwise overlook a name that they do not know.
func refuseMisspeltOrg(kind string, names iter.Seq[string]) error {
	for name := range names {
		if name != OrgField && looksLikeOrg(name) {
			return unknownInstead(kind, name, OrgField)
		}
	}
	return nil
}
