package profile

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/postrider-dev/postrider/models"
)

var eventTypeName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$`)

func (r *reader) catalog(profileName string, e entry) []models.EventType {
	var catalog []models.EventType
	for _, field := range r.entries(e) {
		s := r.section(field, "description", "group", "source", "entity_id", "audience", "internal", "schema")
		catalog = append(catalog, models.EventType{
			Name:        r.eventTypeName(entry{e.key, field.key}),
			Description: strings.TrimSpace(r.text(s.keys["description"])),
			Group:       r.line(s.keys["group"]),
			Source:      r.line(s.keys["source"]),
			EntityID:    r.entityID(s.keys["entity_id"]),
			Audience:    r.line(s.keys["audience"]),
			Internal:    r.boolean(s.keys["internal"]),
			Schema:      r.schema(s.keys["schema"]),
			SeededBy:    &profileName,
		})
	}
	return catalog
}

func (r *reader) entityID(e entry) *string {
	text, ok := r.scalar(e)
	if !ok {
		return nil
	}
	if err := CheckEntityID(text); err != nil {
		r.fail(e.value, "in entity_id, %v", err)
	}
	return &text
}

func (r *reader) eventTypeName(e entry) string {
	name, ok := r.scalar(e)
	switch {
	case ok && !eventTypeName.MatchString(name):
		r.fail(e.value, "%.80q cannot be an event type; use up to 128 letters, digits, dots, colons, - and _", name)
	case models.IsNotice(name):
		r.fail(e.value, "Postrider publishes %s itself; choose another name", name)
	}
	return name
}

// schema returns a JSON Schema that is written in YAML as JSON, with its keys in order.
func (r *reader) schema(e entry) []byte {
	if e.absent() {
		return nil
	}
	if e.value.Kind != yaml.MappingNode {
		r.fail(e.value, "schema must be a JSON Schema; write it without quotes, starting with `type: object`")
		return nil
	}
	before := r.failures
	schema := r.appendJSON(nil, e)
	if r.failures > before {
		return nil
	}
	if err := compileSchema(schema); err != nil {
		at, why := r.locateSchemaError(e, err)
		r.fail(at, "this is not valid JSON Schema (%s); correct it or remove it", why)
	}
	return schema
}

func (r *reader) appendJSON(out []byte, e entry) []byte {
	switch {
	case e.value.Kind == yaml.MappingNode:
		out = append(out, '{')
		for i, field := range r.entries(e) {
			if i > 0 {
				out = append(out, ',')
			}
			out = r.appendJSON(append(out, quoteJSON(field.name())+":"...), field)
		}
		return append(out, '}')
	case e.value.Kind == yaml.SequenceNode:
		out = append(out, '[')
		for i, item := range r.list(e) {
			if i > 0 {
				out = append(out, ',')
			}
			out = r.appendJSON(out, item)
		}
		return append(out, ']')
	case isConstant(e.value):
		return append(out, r.constant(e.value)...)
	default:
		return append(out, quoteJSON(e.value.Value)...)
	}
}

func compileSchema(schema []byte) error {
	const location = "postrider:///schema"
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(schema))
	if err != nil {
		return err
	}
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(jsonschema.SchemeURLLoader{}) // a $ref reads neither files nor the network
	if err := compiler.AddResource(location, document); err != nil {
		return err
	}
	_, err = compiler.Compile(location)
	return err
}

// locateSchemaError finds the value in a schema that err is about, and says what is wrong with it.
func (r *reader) locateSchemaError(e entry, err error) (at *yaml.Node, why string) {
	if outside, ok := errors.AsType[*jsonschema.LoadURLError](err); ok {
		return e.key, "it refers to " + outside.URL + ", and only references within the schema are followed"
	}
	var cause *jsonschema.ValidationError
	if invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok && errors.As(invalid.Err, &cause) {
		for len(cause.Causes) > 0 {
			cause = cause.Causes[0]
		}
		for _, step := range cause.InstanceLocation {
			if e.value.Kind != yaml.MappingNode {
				break
			}
			for _, field := range r.entries(e) {
				if field.name() == step {
					e = field
				}
			}
		}
		err = cause
	}
	return e.key, strings.Join(strings.Fields(err.Error()), " ")
}
