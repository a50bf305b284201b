package broker

import (
	"errors"
	"fmt"
	"net/url"

	"github.com/postrider-dev/postrider/internal/destination"
)

// SourceEndpoint reads the parameters of a cloud kind's URL in --ingest, of which "endpoint" is the only one.
// It returns nil for the provider's own server.
func SourceEndpoint(address *url.URL) (*url.URL, error) {
	query := address.Query()
	for name := range query {
		if name != destination.FieldEndpoint {
			return nil, fmt.Errorf("%s:// does not take the parameter %.64q", address.Scheme, name)
		}
	}
	switch len(query[destination.FieldEndpoint]) {
	case 0:
		return nil, nil
	case 1:
		return parseEndpoint(query.Get(destination.FieldEndpoint))
	default:
		return nil, errors.New(destination.FieldEndpoint + " is given twice")
	}
}
