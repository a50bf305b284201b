// Package schema owns JSON Schema: it validates schemas, checks event data against them, and makes examples from them.
package schema

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

// MaxBytes is the size of the largest schema that is accepted.
const MaxBytes = 256 << 10

const (
	maxCompiled = 512
	// location is hierarchical, so that a relative $ref resolves to something that is then refused.
	location = "schema:///data.json"
)

var compiled, _ = lru.New[[sha256.Size]byte, *jsonschema.Schema](maxCompiled) // fails only for a size under 1

// Check returns an error, safe to show to users, if schema is not a usable JSON Schema. A schema without
// $schema is read as draft 2020-12. It may refer to its own parts, but to no URL or file.
func Check(schema []byte) error {
	_, err := compile(schema)
	return err
}

// Validate returns a [*Violation] if data breaks schema, and another error if
// either cannot be read. An empty schema allows everything.
func Validate(schema, data []byte) error {
	if len(schema) == 0 {
		return nil
	}
	rules, err := compile(schema)
	if err != nil {
		return err
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return fmt.Errorf("the data is not JSON: %w", err)
	}
	if violation := checkNumbers("data", document); violation != nil {
		return violation
	}
	err = rules.Validate(document)
	if invalid, ok := errors.AsType[*jsonschema.ValidationError](err); ok {
		return toViolation("data", document, invalid)
	}
	return err
}

func compile(schema []byte) (*jsonschema.Schema, error) {
	if len(schema) > MaxBytes {
		return nil, fmt.Errorf("the schema is larger than %d KiB", MaxBytes>>10)
	}
	key := sha256.Sum256(schema)
	if rules, found := compiled.Get(key); found {
		return rules, nil
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(schema))
	if err != nil {
		return nil, errors.New("the schema is not JSON")
	}
	if violation := checkNumbers("schema", document); violation != nil {
		return nil, errors.New(violation.Error())
	}
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft2020)
	compiler.UseLoader(jsonschema.SchemeURLLoader{}) // no schemes; the default reads files
	if err := compiler.AddResource(location, document); err != nil {
		return nil, compileError(document, err)
	}
	rules, err := compiler.Compile(location)
	if err != nil {
		return nil, compileError(document, err)
	}
	compiled.Add(key, rules)
	return rules, nil
}

// compileError never returns a *Violation, which would mean that the publisher's data is invalid.
func compileError(document any, err error) error {
	if load, ok := errors.AsType[*jsonschema.LoadURLError](err); ok {
		return fmt.Errorf("the schema refers to %q; it can refer only to its own parts and to the standard drafts", sanitize(load.URL))
	}
	if broken, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		if invalid, ok := errors.AsType[*jsonschema.ValidationError](broken.Err); ok {
			return errors.New("not a valid JSON Schema: " + toViolation("schema", document, invalid).Error())
		}
	}
	return errors.New("not a valid JSON Schema: " + sanitize(err.Error()))
}
