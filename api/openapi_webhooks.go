package api

import (
	"encoding/json"
	"fmt"
	"regexp"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// addWebhook describes the request that an endpoint gets for an event type.
func (d *openAPIDocument) addWebhook(t models.EventType, format *profile.Format) error {
	var data []byte
	if t.Schema != nil {
		name, err := d.addDataSchema("data."+t.Name, t.Schema)
		if err != nil {
			return err
		}
		data = schemaRef(name)
	}
	operation := openAPIOperation{
		Summary: t.Description, Security: []openAPISecurity{}, Parameters: describeHeaders(format.Guide()),
		RequestBody: &openAPIBody{Required: true, Content: map[string]openAPIMedia{jsonMediaType: {format.BodySchema(data)}}},
		Responses: map[string]openAPIBody{
			"2XX":     {Description: "The delivery has succeeded."},
			"default": {Description: "The attempt has failed, and the retry schedule goes on."},
		},
	}
	if t.Group != "" {
		operation.Tags = []string{t.Group}
	}
	d.Webhooks[t.Name] = openAPIPath{"post": operation}
	return nil
}

func describeHeaders(g profile.Guide) []openAPIParameter {
	signature := profile.GuideHeader{
		Name:    g.SignatureHeader,
		Meaning: fmt.Sprintf("`%s`, with %s in %s. %s %s", g.SignatureValue, g.Algorithm, g.Encoding, g.SignedInWords, g.Key),
	}
	return viewAll(append([]profile.GuideHeader{signature}, g.Headers...), func(h profile.GuideHeader) openAPIParameter {
		return openAPIParameter{Name: h.Name, In: "header", Description: h.Meaning, Required: true, Schema: json.RawMessage(`{"type":"string"}`)}
	})
}

// addDataSchema makes components of a schema and of each part that it refers to, and returns the name of the whole.
// Left in place, a reference such as #/$defs/item would be looked for at the top of the document.
func (d *openAPIDocument) addDataSchema(name string, text []byte) (string, error) {
	tree, err := readSchemaTree(text)
	if err != nil {
		return "", err
	}
	if !tree.portable() {
		name = d.reserveSchema(name)
		d.Components.Schemas[name] = json.RawMessage(`{"type":"object","additionalProperties":true,"description":"Its schema is at ` + Prefix + `/event-types."}`)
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
		if d.Components.Schemas[component], err = json.Marshal(tree.parts[pointer]); err != nil {
			return "", err
		}
	}
	return names[""], nil
}

var notInComponentName = regexp.MustCompile(`[^\w.-]+`)

// reserveSchema returns a component name like wanted that no other schema has.
func (d *openAPIDocument) reserveSchema(wanted string) string {
	name := notInComponentName.ReplaceAllString(wanted, ".")
	for d.Components.Schemas[name] != nil {
		name += "_"
	}
	d.Components.Schemas[name] = json.RawMessage("{}")
	return name
}
