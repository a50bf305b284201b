package svix

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// idPrefix starts the ids of one kind of record.
type idPrefix string

const (
	appIDs      idPrefix = "app_"
	endpointIDs idPrefix = "ep_"
	messageIDs  idPrefix = "msg_"
	attemptIDs  idPrefix = "atmpt_"
	taskIDs     idPrefix = "qtask_"
)

func (p idPrefix) format(id uuid.UUID) string { return string(p) + models.Base62(id) }

// matches reports whether text has the form of such an id.
func (p idPrefix) matches(text string) bool {
	digits, prefixed := strings.CutPrefix(text, string(p))
	return prefixed && models.IsBase62(digits)
}

// parse returns uuid.Nil, which matches no record, for text that format did not write.
func (p idPrefix) parse(text string) uuid.UUID {
	if !p.matches(text) {
		return uuid.Nil
	}
	return models.ParseBase62(text[len(p):])
}

// alias reads an id, a uid or a UUID of the native API.
func (p idPrefix) alias(text string) service.Alias {
	ref, err := models.ParseRef(text)
	switch {
	case err != nil:
		return service.Alias{}
	case p.matches(text):
		return service.Alias{ID: p.parse(text), Imported: text, Own: text}
	default:
		return service.Alias{ID: ref.ID, Own: text}
	}
}

// idsFromPath returns the imported id and the uid of a record that a PUT creates at a path. sent is the body's uid.
func (p idPrefix) idsFromPath(path string, sent *string) (imported string, uid *string, err error) {
	switch {
	case p.matches(path):
		return path, sent, nil
	case rest.OrZero(sent) != "":
		return "", sent, nil
	default:
		return "", &path, p.checkUID("uid", path)
	}
}

var uidForm = regexp.MustCompile(`^[a-zA-Z0-9_.-]+$`)

// checkUID accepts a uid or an eventId. The service bounds its length.
func (p idPrefix) checkUID(field, text string) error {
	if !uidForm.MatchString(text) {
		return service.Invalid(field, "must be letters, digits, hyphens, underscores and dots")
	}
	if p.matches(text) {
		return service.Invalid(field, "has the form of an id, and so could be taken for another record's")
	}
	return nil
}

// readUID reads a uid, which null removes. The current one passes, since the native API allows more characters.
func (p idPrefix) readUID(f *rest.Fields, current string) *string {
	uid := f.ClearableText("uid")
	if uid != nil && !f.IsNull("uid") && (*uid != current || current == "") {
		f.Fail(p.checkUID("uid", *uid))
	}
	return uid
}

// uidOfPut returns the uid that a PUT leaves a record with. Leaving it out removes it, unless the path names the record by it.
func uidOfPut(sent *string, current, path string) *string {
	if rest.OrZero(sent) == "" && current == path {
		return &current
	}
	return orZero(sent)
}

func appID(org *models.Organization) string { return cmp.Or(org.ImportedID, appIDs.format(org.ID)) }

func endpointID(e *service.Endpoint) string { return cmp.Or(e.ImportedID, endpointIDs.format(e.ID)) }

// appField is how errors name the application in a path.
const appField = "the path"

func enterApp(c *rest.Call) (err error) {
	c.Caller, err = c.Service.EnterByAlias(c.Ctx, c.Caller, appField, appIDs.alias(c.Param("app")))
	if hasCode(err, service.CodeNotFound) {
		return noSuchApp()
	}
	return err
}

func noSuchApp() error { return service.Refuse(service.CodeNotFound, "there is no such application") }

func enterAppIfAny(c *rest.Call) error {
	if err := enterApp(c); !hasCode(err, service.CodeNotFound) {
		return err
	}
	return nil
}

// appExists reports whether enterAppIfAny found the application. If not, it refuses a request that names another.
func appExists(c *rest.Call) (bool, error) {
	named := c.Caller.Named()
	if named.Field != appField && !named.Ref.IsZero() {
		return false, service.Invalid(named.Field, "names another application than the path does; leave it out")
	}
	return named.Field == appField, nil
}

func findEndpoint(c *rest.Call, text string) (*service.Endpoint, error) {
	endpoint, err := c.Service.EndpointByAlias(c.Ctx, c.Caller, endpointIDs.alias(text))
	if err != nil {
		return nil, fmt.Errorf("finding the endpoint: %w", err)
	}
	return endpoint, nil
}

func pathEndpoint(c *rest.Call) (*service.Endpoint, error) {
	return findEndpoint(c, c.Param("endpoint"))
}

// pathMessage returns the event that the path names by its id or its eventId.
func pathMessage(c *rest.Call) (*models.Event, error) {
	text := c.Param("msg")
	event, err := c.Service.EventBySeq(c.Ctx, c.Caller, messageIDs.parse(text))
	if ref, invalid := models.ParseRef(text); invalid == nil && hasCode(err, service.CodeNotFound) {
		var found service.Event
		found, err = c.Service.Event(c.Ctx, c.Caller, c.Service.EventID(c.Caller, ref))
		event = found.Event
	}
	if hasCode(err, service.CodeNotFound) {
		return nil, service.Refuse(service.CodeNotFound, "there is no such message")
	}
	if err != nil {
		return nil, fmt.Errorf("finding the message: %w", err)
	}
	return event, nil
}
