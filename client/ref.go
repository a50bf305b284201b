package client

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
)

// Ref names an organization, an event or an endpoint: by the platform's own id for it, such as cus_8841,
// or by its UUID. Case counts in an own id.
type Ref string

// RefTo returns the Ref that spells a UUID.
func RefTo(id uuid.UUID) Ref { return Ref(id.String()) }

// check refuses what would name something else once it is in a path, a header or JSON. The server checks the rest.
func (r Ref) check() error {
	text := string(r)
	switch {
	case text == "":
		return errors.New("the id is empty")
	case text == "." || text == "..":
		return fmt.Errorf("the id cannot be %q", text)
	case strings.TrimSpace(text) != text:
		return fmt.Errorf("the id %q has white space at an end", text)
	case !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl):
		return fmt.Errorf("the id %q is not printable text", text)
	}
	return nil
}

// sameAs reports whether two ids surely name the same record. A UUID has several spellings.
func (r Ref) sameAs(other Ref) bool {
	if uuid.Validate(string(r)) != nil || uuid.Validate(string(other)) != nil {
		return r == other
	}
	return uuid.MustParse(string(r)) == uuid.MustParse(string(other))
}

// eitherRef returns what a pair of fields names, or nothing if both are unset.
func eitherRef(id uuid.UUID, ref Ref) (Ref, error) {
	switch {
	case id != uuid.Nil && ref != "":
		return "", fmt.Errorf("both the UUID %s and the id %q are set; set one", id, ref)
	case id != uuid.Nil:
		return RefTo(id), nil
	case ref != "":
		return ref, ref.check()
	}
	return "", nil
}

// route is a path under the API's prefix, or the reason why there is none.
type route struct {
	path string
	err  error
}

func at(path string) route { return route{path: path} }

// record is the route of one record in a collection.
func record(collection string, ref Ref) route {
	return route{path: collection + "/" + url.PathEscape(string(ref)), err: ref.check()}
}

func (r route) then(suffix string) route {
	r.path += suffix
	return r
}
