package sviximport

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"
)

type eventType struct {
	Name         string   `json:"name"`
	Archived     bool     `json:"archived"`
	FeatureFlag  string   `json:"featureFlag"`
	FeatureFlags []string `json:"featureFlags"`
	eventTypeFields
}

type eventTypeFields struct {
	Description string `json:"description"`
	Deprecated  bool   `json:"deprecated"`
	GroupName   string `json:"groupName,omitempty"`
	// Schemas has a JSON Schema for each version.
	Schemas map[string]json.RawMessage `json:"schemas,omitempty"`
}

func (t eventType) path() string { return "/event-type/" + url.PathEscape(t.Name) }

// copyEventType leaves the type unarchived.
func (im *importer) copyEventType(ctx context.Context, t eventType) error {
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
	err := write(ctx, im, http.MethodPut, t.path(), fields)
	// Endpoints need the type more than the type needs its schema.
	if r := refusedRecord(err); r != nil && len(fields.Schemas) > 0 {
		lost = append(lost, "imported without its schema: "+r.Error())
		fields.Schemas = nil
		err = write(ctx, im, http.MethodPut, t.path(), fields)
	}
	if r := refusedRecord(err); r != nil {
		im.differ(t.path(), "not imported: "+r.Error())
		return nil
	}
	if err != nil {
		return err
	}
	im.count(&im.report.EventTypes)
	for _, detail := range lost {
		im.differ(t.path(), detail)
	}
	return nil
}

// compareVersions orders whole numbers that are written as text.
func compareVersions(a, b string) int {
	return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

func (im *importer) archive(ctx context.Context, types []eventType) error {
	for _, t := range types {
		if !t.Archived {
			continue
		}
		err := write(ctx, im, http.MethodPatch, t.path(), map[string]bool{"archived": true})
		// A type that is not found was refused earlier, and is in the report.
		if err != nil && refusedWith(err, http.StatusNotFound) == nil {
			return err
		}
	}
	return nil
}
