package sviximport

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
)

type eventType struct {
	Name         string   `json:"name"`
	FeatureFlag  string   `json:"featureFlag"`
	FeatureFlags []string `json:"featureFlags"`
	eventTypeFields
}

type eventTypeFields struct {
	Description string `json:"description"`
	Archived    bool   `json:"archived"`
	Deprecated  bool   `json:"deprecated"`
	GroupName   string `json:"groupName,omitempty"`
	// Schemas has a JSON Schema for each version.
	Schemas map[string]json.RawMessage `json:"schemas,omitempty"`
}

func (t eventType) path() string { return "/event-type/" + url.PathEscape(t.Name) }

func (f eventTypeFields) equal(other eventTypeFields) bool {
	return f.Description == other.Description && f.Archived == other.Archived && f.Deprecated == other.Deprecated &&
		f.GroupName == other.GroupName && maps.EqualFunc(f.Schemas, other.Schemas, sameJSON)
}

// sameJSON overlooks only white space and the order of keys.
func sameJSON(a, b json.RawMessage) bool {
	var values [2]any
	for i, text := range []json.RawMessage{a, b} {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if decoder.Decode(&values[i]) != nil {
			return false
		}
	}
	return reflect.DeepEqual(values[0], values[1])
}

func (im *importer) copyEventTypes(ctx context.Context, types []eventType) error {
	present, err := list[eventType](ctx, im.Target, "/event-type", "include_archived", "with_content")
	if err != nil {
		return fmt.Errorf("reading Postrider's event types: %w", err)
	}
	earlier := map[string]*eventType{}
	for _, t := range present {
		earlier[t.Name] = &t
	}
	for _, t := range types {
		if err := im.copyEventType(ctx, t, earlier[t.Name]); err != nil {
			return err
		}
	}
	return nil
}

// copyEventType is given the target's copy from an earlier run, or nil.
func (im *importer) copyEventType(ctx context.Context, t eventType, earlier *eventType) error {
	put := func(fields eventTypeFields) error {
		if earlier != nil && earlier.equal(fields) {
			return nil
		}
		return write(ctx, im, http.MethodPut, t.path(), fields)
	}
	fields := t.eventTypeFields
	var lost []string
	if t.FeatureFlag != "" || len(t.FeatureFlags) > 0 {
		lost = append(lost, "imported without its feature flags, so every application sees it")
	}
	if len(t.Schemas) > 0 {
		newest := slices.MaxFunc(slices.Collect(maps.Keys(t.Schemas)), compareVersions)
		fields.Schemas = map[string]json.RawMessage{"1": t.Schemas[newest]}
		if len(t.Schemas) > 1 {
			lost = append(lost, "imported with only version "+newest+" of its schema")
		}
	}
	err := put(fields)
	// Endpoints need the type more than the type needs its schema.
	if r := refusedRecord(err); r != nil && len(fields.Schemas) > 0 {
		lost = append(lost, "imported without its schema: "+r.Error())
		fields.Schemas = nil
		err = put(fields)
	}
	if r := refusedRecord(err); r != nil {
		im.differ(t.path(), "not imported: "+r.Error())
		return nil
	}
	if err != nil {
		return err
	}
	im.count(&im.report.EventTypes)
	if t.Archived {
		im.archived[t.Name] = t
	}
	for _, detail := range lost {
		im.differ(t.path(), detail)
	}
	return nil
}

// compareVersions orders whole numbers that are written as text.
func compareVersions(a, b string) int {
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}
