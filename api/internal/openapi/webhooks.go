package openapi

import (
	"encoding/json"
	"fmt"
	"regexp"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// addWebhook describes the request that an endpoint receives for an event type.
func (d *Document) addWebhook(t models.EventType, source Source) error {
	format := source.Profile.Format
	var data []byte
	if t.Schema != nil {
		name, err := d.addDataSchema("data."+t.Name, t.Schema, source.CatalogPath)
		if err != nil {
			return err
		}
		data = schemaRef(name)
	}
	operation := operationObject{
		Summary:     t.Description,
		Security:    []securityObject{},
		Parameters:  describeHeaders(format.Guide()),
		RequestBody: &bodyObject{Required: true, Content: map[string]mediaObject{jsonMediaType: {Schema: format.BodySchema(data)}}},
		Responses: map[string]bodyObject{
			"2XX":     {Description: "The delivery succeeded."},
			"default": {Description: "The attempt failed. The delivery is retried if its schedule has attempts left."},
		},
	}
	if t.Group != "" {
		operation.Tags = []string{t.Group}
	}
	d.Webhooks[t.Name] = pathObject{"post": operation}
	return nil
}

func describeHeaders(g profile.Guide) []parameterObject {
	signature := profile.GuideHeader{
		Name:    g.SignatureHeader,
		Meaning: fmt.Sprintf("`%s`, with %s in %s. %s %s", g.SignatureValue, g.Algorithm, g.Encoding, g.SignedInWords, g.Key),
	}
	return rest.ViewAll(append([]profile.GuideHeader{signature}, g.Headers...), func(h profile.GuideHeader) parameterObject {
		return parameterObject{Name: h.Name, In: "header", Description: h.Meaning, Required: true, Schema: json.RawMessage(`{"type":"string"}`)}
	})
}

// addDataSchema adds an event type's schema as a component, and returns the component's name. Each part that the
// schema refers to becomes a component too, because a reference such as #/$defs/item would otherwise be resolved
// from the root of the OpenAPI document.
func (d *Document) addDataSchema(name string, text []byte, catalogPath string) (string, error) {
	tree, err := readSchemaTree(text)
	if err != nil {
		return "", err
	}
	if !tree.portable() {
		name = d.reserveSchema(name)
		d.Components.Schemas[name] = json.RawMessage(`{"type":["object","array"],"additionalProperties":true,"description":"Its schema is at ` + catalogPath + `."}`)
		return name, nil
	}
	names := map[string]string{"": d.reserveSchema(name)}
	for _, ref := range tree.references {
		target := tree.addresses[ref.address]
		if names[target] == "" {
			names[target] = d.reserveSchema(name + target)
		}
		ref.holder["$ref"] = schemasPath + names[target]
	}
	for pointer, component := range names {
		encoded, err := json.Marshal(tree.parts[pointer])
		if err != nil {
			return "", fmt.Errorf("encoding the schema %s: %w", component, err)
		}
		d.Components.Schemas[component] = encoded
	}
	return names[""], nil
}

var notInComponentName = regexp.MustCompile(`[^\w.-]+`)

// reserveSchema reserves and returns an unused component name that is close to wanted.
func (d *Document) reserveSchema(wanted string) string {
	name := notInComponentName.ReplaceAllString(wanted, ".")
	for d.Components.Schemas[name] != nil {
		name += "_"
	}
	d.Components.Schemas[name] = json.RawMessage("{}")
	return name
}
