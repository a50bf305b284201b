package api

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

type (
	// jsonValue is what a decoder makes of JSON whose shape is the user's.
	jsonValue  = any
	jsonObject = map[string]jsonValue
)

// schemaTree is an event type's JSON Schema taken apart, so that its parts can stand in another document.
// They have lost the keywords that name them or keep definitions.
type schemaTree struct {
	// parts holds each subschema by its JSON pointer, and addresses gives that pointer for each URI that means it.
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
		return nil, err
	}
	t := &schemaTree{parts: map[string]jsonValue{}, addresses: map[string]string{}}
	t.visit(root, "", schemaScope{id: &url.URL{Scheme: "schema", Path: "/data.json"}})
	return t, nil
}

// portable reports whether the parts say the same in an OpenAPI document, with no reference to anything outside it.
func (t *schemaTree) portable() bool {
	return !t.foreign && !slices.ContainsFunc(t.references, func(ref schemaReference) bool {
		_, known := t.addresses[ref.address]
		return !known
	})
}

var pointerEscaper = strings.NewReplacer("~", "~0", "/", "~1")

func (t *schemaTree) visit(value jsonValue, pointer string, scope schemaScope) {
	t.parts[pointer], t.addresses[scope.address(pointer[len(scope.pointer):])] = value, pointer
	switch value := value.(type) {
	case bool:
		// Many tools take only an object for a component.
		if t.parts[pointer] = (jsonObject{}); !value {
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

// identify notes the names that a schema gives itself, and returns the scope within it.
func (t *schemaTree) identify(schema jsonObject, pointer string, scope schemaScope) schemaScope {
	if text, ok := schema["$id"].(string); ok {
		if id, err := scope.id.Parse(text); err == nil {
			if !strings.HasPrefix(text, "#") { // which is an anchor in older drafts
				scope = schemaScope{id, pointer}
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
	case "const", "enum", "default", "example", "examples": // data, in which $ref is only a word
	case "$ref":
		text, _ := value.(string)
		target, err := scope.id.Parse(text)
		if err != nil {
			t.foreign = true
			return
		}
		t.references = append(t.references, schemaReference{schema, schemaAddress(target, target.Fragment)})
	case "$dynamicRef", "$recursiveRef":
		t.foreign = true
	case "exclusiveMinimum", "exclusiveMaximum":
		_, draft4 := value.(bool)
		t.foreign = t.foreign || draft4
	case "properties", "patternProperties", "dependentSchemas", "dependencies", "$defs", "definitions":
		members, _ := value.(jsonObject)
		for _, name := range slices.Sorted(maps.Keys(members)) {
			t.visit(members[name], pointer+"/"+pointerEscaper.Replace(name), scope)
		}
	default:
		_, list := value.([]jsonValue)
		t.foreign = t.foreign || list && keyword == "items" // a tuple in older drafts
		t.visit(value, pointer, scope)
	}
}
