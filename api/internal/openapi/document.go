// Package openapi builds the OpenAPI document. It combines each dialect's routes with the YAML files that describe
// them, and adds a webhook for each event type.
package openapi

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// Source is what a document is built from.
type Source struct {
	Version    string
	Dialects   []rest.Dialect
	Profile    *profile.Profile
	EventTypes []models.EventType
	// CatalogPath is the route that lists event types. The document points there for a schema that it cannot include.
	CatalogPath string
	// PublicURL is where users reach the server.
	PublicURL string
}

// Document is an OpenAPI 3.1 document, ready to be encoded as JSON.
type Document struct {
	OpenAPI    string                `json:"openapi"`
	Info       infoObject            `json:"info"`
	Servers    []serverObject        `json:"servers,omitempty"`
	Paths      map[string]pathObject `json:"paths"`
	Webhooks   map[string]pathObject `json:"webhooks"`
	Components componentsObject      `json:"components"`
}

type infoObject struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

type serverObject struct {
	URL string `json:"url"`
}

// serversOf names the server only if it is under a path prefix. Otherwise OpenAPI's default is right by whatever name the
// server is reached: the root of the document's own host.
func serversOf(publicURL string) []serverObject {
	parsed, err := url.Parse(publicURL)
	if err != nil || parsed.Path == "" {
		return nil
	}
	return []serverObject{{URL: publicURL}}
}

// pathObject holds a path's operations by lower-case method.
type pathObject map[string]operationObject

type componentsObject struct {
	Schemas         map[string]json.RawMessage `json:"schemas"`
	Parameters      map[string]json.RawMessage `json:"parameters"`
	SecuritySchemes json.RawMessage            `json:"securitySchemes"`
}

const introduction = "Publish events, register endpoints and track deliveries. " +
	"A request with an unknown field is rejected. New fields may be added to responses. " +
	"The webhooks section shows the requests that an endpoint receives, unless it uses another format or a transform."

// Build returns the document for the routes that are served under the source's profile.
func Build(source Source) (*Document, error) {
	d := &Document{
		OpenAPI:  "3.1.0",
		Info:     infoObject{Title: "Postrider", Version: source.Version, Description: introduction},
		Servers:  serversOf(source.PublicURL),
		Paths:    map[string]pathObject{},
		Webhooks: map[string]pathObject{},
		Components: componentsObject{
			Schemas:         map[string]json.RawMessage{},
			Parameters:      map[string]json.RawMessage{},
			SecuritySchemes: json.RawMessage(`{"token":{"type":"http","scheme":"bearer"}}`),
		},
	}
	for _, dialect := range source.Dialects {
		if err := d.addDialect(dialect, source.Profile); err != nil {
			return nil, err
		}
	}
	for _, t := range source.EventTypes {
		if err := d.addWebhook(t, source); err != nil {
			return nil, fmt.Errorf("describing the event type %s: %w", t.Name, err)
		}
	}
	return d, nil
}

// addDialect adds a dialect's routes and their components. A dialect that serves no route adds nothing.
func (d *Document) addDialect(dialect rest.Dialect, p *profile.Profile) error {
	routes := dialect.Routes(p)
	if len(routes) == 0 {
		return nil
	}
	sections, err := loadSections(dialect.Description)
	if err != nil {
		return err
	}
	for _, s := range sections {
		d.addRoutes(s, dialect, routes)
		maps.Copy(d.Components.Schemas, s.Schemas)
		maps.Copy(d.Components.Parameters, s.Parameters)
	}
	return nil
}
