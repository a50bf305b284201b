package openapi

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

type (
	// jsonValue is decoded JSON of any shape, as a user's schema may have.
	jsonValue  = any
	jsonObject = map[string]jsonValue
)

// schemaTree is an event type's JSON Schema split into subschemas, so that they can be placed in another document.
// Keywords that identify a schema or hold definitions, such as $id and $defs, are removed from them.
type schemaTree struct {
	// parts holds each subschema by its JSON pointer, and addresses gives that pointer for each URI that refers to it.
	parts      map[string]jsonValue
	addresses  map[string]string
	references []schemaReference
	// foreign is set by a keyword that would mean something else, or nothing, in an OpenAPI document.
	foreign bool
}

type schemaReference struct {
	holder  jsonObject
	address string
}

// schemaScope is the nearest schema that has an $id.
type schemaScope struct {
	id      *url.URL
	pointer string
}

func (s schemaScope) address(fragment string) string { return schemaAddress(s.id, fragment) }

func schemaAddress(id *url.URL, fragment string) string {
	resource, _, _ := strings.Cut(id.String(), "#")
	return resource + "#" + fragment
}

func readSchemaTree(text []byte) (*schemaTree, error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var root jsonValue
	if err := decoder.Decode(&root); err != nil {
		return nil, fmt.Errorf("decoding the schema: %w", err)
	}
	t := &schemaTree{parts: map[string]jsonValue{}, addresses: map[string]string{}}
	t.visit(root, "", schemaScope{id: &url.URL{Scheme: "schema", Path: "/data.json"}})
	return t, nil
}

// portable reports whether the parts keep their meaning in an OpenAPI document and refer to nothing outside it.
func (t *schemaTree) portable() bool {
	return !t.foreign && !slices.ContainsFunc(t.references, func(ref schemaReference) bool {
		_, known := t.addresses[ref.address]
		return !known
	})
}

var pointerEscaper = strings.NewReplacer("~", "~0", "/", "~1")

func (t *schemaTree) visit(value jsonValue, pointer string, scope schemaScope) {
	t.parts[pointer] = value
	t.addresses[scope.address(pointer[len(scope.pointer):])] = pointer
	switch value := value.(type) {
	case bool:
		// Many tools accept only an object as a component, so true and false become the equivalent objects.
		if value {
			t.parts[pointer] = jsonObject{}
		} else {
			t.parts[pointer] = jsonObject{"not": jsonObject{}}
		}
	case []jsonValue:
		for i, item := range value {
			t.visit(item, pointer+"/"+strconv.Itoa(i), scope)
		}
	case jsonObject:
		scope = t.identify(value, pointer, scope)
		for _, keyword := range slices.Sorted(maps.Keys(value)) {
			t.visitKeyword(value, keyword, pointer+"/"+pointerEscaper.Replace(keyword), scope)
		}
		for _, keyword := range []string{"$schema", "$id", "$anchor", "$dynamicAnchor", "$defs", "definitions"} {
			delete(value, keyword)
		}
	}
}

// identify records the names that a schema gives itself, and returns the scope within it.
func (t *schemaTree) identify(schema jsonObject, pointer string, scope schemaScope) schemaScope {
	if text, ok := schema["$id"].(string); ok {
		if id, err := scope.id.Parse(text); err == nil {
			if !strings.HasPrefix(text, "#") { // In older drafts, an $id that starts with # is an anchor.
				scope = schemaScope{id: id, pointer: pointer}
			}
			t.addresses[scope.address(id.Fragment)] = pointer
		}
	}
	for _, keyword := range []string{"$anchor", "$dynamicAnchor"} {
		if anchor, ok := schema[keyword].(string); ok {
			t.addresses[scope.address(anchor)] = pointer
		}
	}
	return scope
}

func (t *schemaTree) visitKeyword(schema jsonObject, keyword, pointer string, scope schemaScope) {
	value := schema[keyword]
	switch keyword {
	case "const", "enum", "default", "example", "examples": // These hold data, in which $ref has no meaning.
	case "$ref":
		text, _ := value.(string)
		target, err := scope.id.Parse(text)
		if err != nil {
			t.foreign = true
			return
		}
		t.references = append(t.references, schemaReference{holder: schema, address: schemaAddress(target, target.Fragment)})
	case "$dynamicRef", "$recursiveRef":
		t.foreign = true
	case "exclusiveMinimum", "exclusiveMaximum":
		if _, draft4 := value.(bool); draft4 {
			t.foreign = true
		}
	case "properties", "patternProperties", "dependentSchemas", "dependencies", "$defs", "definitions":
		members, _ := value.(jsonObject)
		for _, name := range slices.Sorted(maps.Keys(members)) {
			t.visit(members[name], pointer+"/"+pointerEscaper.Replace(name), scope)
		}
	default:
		// In older drafts, a list of items describes a tuple.
		if _, list := value.([]jsonValue); list && keyword == "items" {
			t.foreign = true
		}
		t.visit(value, pointer, scope)
	}
}
