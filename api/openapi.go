package api

import (
	"embed"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"sync"

	"sigs.k8s.io/yaml"
)

// chapter is a file in openapi/. It says what the route table cannot: what goes in and what comes out.
type chapter struct {
	Tag string
	// Operations are by method and path, as in the route table but without the Prefix.
	Operations          map[string]routeNotes
	Parameters, Schemas map[string]json.RawMessage
}

//go:embed openapi/*.yaml
var chapterFiles embed.FS

var loadChapters = sync.OnceValues(func() ([]chapter, error) {
	files, _ := chapterFiles.ReadDir("openapi") // the compiler saw the folder and its files
	chapters := make([]chapter, len(files))
	for i, file := range files {
		text, _ := chapterFiles.ReadFile("openapi/" + file.Name())
		if err := yaml.UnmarshalStrict(text, &chapters[i]); err != nil {
			return nil, fmt.Errorf("reading openapi/%s: %w", file.Name(), err)
		}
	}
	return chapters, nil
})

type openAPIDocument struct {
	OpenAPI    string                 `json:"openapi"`
	Info       openAPIInfo            `json:"info"`
	Paths      map[string]openAPIPath `json:"paths"`
	Webhooks   map[string]openAPIPath `json:"webhooks"`
	Components openAPIComponents      `json:"components"`
}

type openAPIInfo struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

// openAPIPath is by method, in lower case.
type openAPIPath map[string]openAPIOperation

type openAPIComponents struct {
	Schemas         map[string]json.RawMessage `json:"schemas"`
	Parameters      map[string]json.RawMessage `json:"parameters"`
	SecuritySchemes json.RawMessage            `json:"securitySchemes"`
}

const openAPIDescription = "Publish events, register endpoints and follow deliveries. " +
	"A request with an unknown field is refused, and answers may gain fields. " +
	"The webhooks are what an endpoint gets unless it has another format or a transform."

func (s *server) openAPI(c *call) error {
	chapters, err := loadChapters()
	if err != nil {
		return err
	}
	types, err := s.service.PublicEventTypes(c.ctx)
	if err != nil {
		return err
	}
	d := &openAPIDocument{
		OpenAPI: "3.1.0", Info: openAPIInfo{"Postrider", s.config.Version, openAPIDescription},
		Paths: map[string]openAPIPath{}, Webhooks: map[string]openAPIPath{},
		Components: openAPIComponents{
			Schemas: map[string]json.RawMessage{}, Parameters: map[string]json.RawMessage{},
			SecuritySchemes: json.RawMessage(`{"token":{"type":"http","scheme":"bearer"}}`),
		},
	}
	routes := Routes(s.service.Profile())
	for _, ch := range chapters {
		// A chapter with no route under this profile leaves no schemas behind.
		if d.addRoutes(ch, routes) {
			maps.Copy(d.Components.Schemas, ch.Schemas)
			maps.Copy(d.Components.Parameters, ch.Parameters)
		}
	}
	for _, t := range types {
		if err := d.addWebhook(t, s.service.Profile().Format); err != nil {
			return fmt.Errorf("describing the event type %s: %w", t.Name, err)
		}
	}
	return answer(c, http.StatusOK, d)
}
