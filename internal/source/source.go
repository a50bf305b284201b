package source

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/models"
)

// orgParameter limits a source to one organization.
const orgParameter = "org_id"

// Source is one URL of --ingest.
type Source struct {
	Broker Broker
	// Org, unless zero, is the organization of all its events.
	Org models.Ref
}

// Parse reads the URLs of --ingest, and connects to nothing. Its error quotes no password.
func Parse(urls []string, kinds ...Kind) ([]Source, error) {
	var sources []Source
	for i, text := range urls {
		source, err := parse(text, kinds)
		if err != nil {
			return nil, fmt.Errorf("URL %d of --ingest: %w", i+1, err)
		}
		name := source.Broker.Name()
		if slices.ContainsFunc(sources, func(other Source) bool { return other.Broker.Name() == name }) {
			return nil, fmt.Errorf("--ingest names %s twice", name)
		}
		sources = append(sources, source)
	}
	return sources, nil
}

func parse(text string, kinds []Kind) (source Source, err error) {
	address, err := url.Parse(text)
	// An @ after the host means that a / or a ? has cut a password in two, whose end would be shown as part of the name.
	if err != nil || strings.Contains(text, "#") || strings.Contains(address.EscapedPath()+address.RawQuery, "@") {
		return source, errors.New("it is not a URL; percent-encode the special characters of a password, and any @ after the host")
	}
	query, err := url.ParseQuery(address.RawQuery)
	if err != nil {
		return source, errors.New("its parameters cannot be read; percent-encode their special characters")
	}
	if len(query[orgParameter]) > 1 {
		return source, errors.New(orgParameter + " is given twice")
	}
	if query.Has(orgParameter) {
		source.Org, err = models.ParseRef(query.Get(orgParameter))
		if err != nil {
			return source, fmt.Errorf("%s %w", orgParameter, err)
		}
		query.Del(orgParameter)
		address.RawQuery = query.Encode()
	}
	var schemes []string
	for _, kind := range kinds {
		if slices.Contains(kind.Schemes, address.Scheme) {
			source.Broker, err = kind.Parse(address)
			return source, err
		}
		schemes = append(schemes, kind.Schemes...)
	}
	return source, fmt.Errorf("its scheme must be one of %s, all of which use TLS by default", strings.Join(schemes, ", "))
}

// Check names this package's findings.
const Check diagnosis.Check = "ingest"

// Diagnose says whether the broker can be read. It changes nothing.
func (s Source) Diagnose(ctx context.Context) diagnosis.Finding {
	ctx, cancel := context.WithTimeout(ctx, openTimeout)
	defer cancel()
	name := s.Broker.Name()
	if err := s.Broker.Check(ctx); err != nil {
		return diagnosis.Finding{
			Check: Check, Severity: diagnosis.Fault, Message: name + ": " + strings.Join(strings.Fields(err.Error()), " "),
			Fix: "check that the broker is up, and the address and credentials in --ingest",
		}
	}
	return diagnosis.Finding{Check: Check, Severity: diagnosis.OK, Message: name + " can be read"}
}
