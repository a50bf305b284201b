package svix

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

var errorFormat = rest.ErrorFormat{Write: writeError, MediaType: "application/json", Schema: "SvixError"}

type errorJSON struct {
	Code   string `json:"code"`
	Detail string `json:"detail"`
}

// validationJSON is the body of a 422.
type validationJSON struct {
	Detail []violationJSON `json:"detail"`
}

type violationJSON struct {
	Location []string `json:"loc"`
	Message  string   `json:"msg"`
	Type     string   `json:"type"`
}

var errorCodes = map[int]string{
	http.StatusBadRequest:            "bad_request",
	http.StatusUnauthorized:          "authentication_failed",
	http.StatusForbidden:             "insufficient_access",
	http.StatusConflict:              "conflict",
	http.StatusRequestEntityTooLarge: "payload_too_large",
}

// fieldNames has this dialect's name for each field that the service calls otherwise.
var fieldNames = map[string]string{
	"cursor":          "iterator",
	"data":            "payload",
	"deliver_at":      "deliverAt",
	"event_id":        "eventId",
	"event_type":      "eventType",
	"example_index":   "exampleIndex",
	"external_id":     "uid",
	"group":           "groupName",
	"id":              "uid",
	"label":           "sessionId",
	"labels":          "sessionIds",
	"overlap_seconds": "gracePeriodSeconds",
	"rate_limit":      "throttleRate",
	"schema":          "schemas",
	"signing_secret":  "secret",
}

// rewordings turns the native API's words in an explanation into this dialect's.
var rewordings = strings.NewReplacer("a next_cursor", "an iterator")

func writeError(c *rest.Call, e *service.Error) {
	status := e.Status()
	if status == http.StatusUnprocessableEntity {
		violation := violationJSON{Location: locate(c, e), Message: rewordings.Replace(e.Detail), Type: "value_error"}
		_ = rest.Respond(c, status, validationJSON{Detail: []violationJSON{violation}}) // text always encodes
		return
	}
	renamed := *e
	renamed.Field = cmp.Or(fieldNames[e.Field], e.Field)
	_ = rest.Respond(c, status, errorJSON{Code: cmp.Or(errorCodes[status], string(e.Code)), Detail: renamed.Error()})
}

// locate returns where in the request the value at fault is, such as body, application, uid.
func locate(c *rest.Call, e *service.Error) []string {
	query := c.Request.URL.Query()
	switch {
	case e.Field == "":
		return []string{"body"}
	case e.Field == rest.OrgHeader:
		return []string{"header", e.Field}
	case query.Has(e.Field):
		return []string{"query", e.Field}
	}
	location := []string{"body"}
	if c.Request.Method == http.MethodGet {
		location[0] = "query"
	}
	for name := range strings.SplitSeq(e.Field, ".") {
		// Unknown fields and the keys of metadata are spelled as the request had them.
		if e.Code != service.CodeUnknownField && location[len(location)-1] != "metadata" {
			name = cmp.Or(fieldNames[name], name)
		}
		location = append(location, name)
	}
	return location
}

func hasCode(err error, code service.Code) bool {
	refusal, ok := errors.AsType[*service.Error](err)
	return ok && refusal.Code == code
}

// renameField has an error about one field name another, for a route in which it has that name.
func renameField(err error, from, to string) error {
	refusal, ok := errors.AsType[*service.Error](err)
	if !ok || refusal.Field != from {
		return err
	}
	renamed := *refusal
	renamed.Field = to
	return &renamed
}

// unimplemented matches the paths of Svix's hosted service that Postrider lacks.
var unimplemented = regexp.MustCompile("^/ingest" + prefix + "/|^" + prefix + "/(" + strings.Join([]string{
	"background-task|connector|environment|ingest|management|operational-webhook|stats|stream",
	"auth/(dashboard-access|one-time-token|stream|stream-logout|stream-portal-access)",
	"event-type/import/openapi",
	"app/[^/]+/(autoconfig|destination|events|integration|poller|stats)",
	"app/[^/]+/endpoint/[^/]+/(attempt-stats|mtls|oauth|transformation)",
	"app/[^/]+/msg/(bulk-expunge|expunge-all-contents|precheck/active)",
}, "|") + ")(/|$)")

func refuseUnimplemented(c *rest.Call) bool {
	if !unimplemented.MatchString(c.Request.URL.RawPath) {
		return false
	}
	body := errorJSON{Code: "not_implemented", Detail: "Postrider does not have this part of the API; /openapi.json lists what it has"}
	_ = rest.Respond(c, http.StatusNotImplemented, body) // text always encodes
	return true
}
