package compat

import (
	"fmt"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"
)

// conjunction is schemas that all apply to one value, as those of an allOf do.
type conjunction []*openapi3.SchemaRef

// mergedSchema is what a conjunction demands. An empty list of types or values allows any.
type mergedSchema struct {
	types, values, required []string
	// rules are the demands that can only be the same or different, such as a format.
	rules []string
	// upper and lower are limits, by keyword.
	upper, lower           map[string]float64
	properties             map[string]conjunction
	items, otherProperties conjunction
	alternatives           openapi3.SchemaRefs
	closed                 bool
}

func merge(schemas conjunction) *mergedSchema {
	m := &mergedSchema{upper: map[string]float64{}, lower: map[string]float64{}, properties: map[string]conjunction{}}
	for _, schema := range schemas {
		m.add(schema)
	}
	return m
}

func (m *mergedSchema) add(ref *openapi3.SchemaRef) {
	if ref == nil {
		return
	}
	s := ref.Value
	m.types = intersect(m.types, s.Type.Slice())
	m.values = intersect(m.values, valuesOf(s))
	m.required = append(m.required, s.Required...)
	m.alternatives = slices.Concat(m.alternatives, s.OneOf, s.AnyOf)
	if s.Format != "" {
		m.rules = append(m.rules, "format "+s.Format)
	}
	if s.Pattern != "" {
		m.rules = append(m.rules, "pattern "+s.Pattern)
	}
	if s.MultipleOf != nil {
		m.rules = append(m.rules, fmt.Sprint("multipleOf ", *s.MultipleOf))
	}
	if s.UniqueItems {
		m.rules = append(m.rules, "uniqueItems")
	}
	m.addLimits(s)
	for name, property := range s.Properties {
		m.properties[name] = append(m.properties[name], property)
	}
	if s.Items != nil {
		m.items = append(m.items, s.Items)
	}
	if other := s.AdditionalProperties.Schema; other != nil {
		m.otherProperties = append(m.otherProperties, other)
	}
	if allowed := s.AdditionalProperties.Has; allowed != nil && !*allowed {
		m.closed = true
	}
	for _, part := range s.AllOf {
		m.add(part)
	}
}

func (m *mergedSchema) addLimits(s *openapi3.Schema) {
	for keyword, limit := range map[string]*float64{"maximum": s.Max, "exclusiveMaximum": s.ExclusiveMax.Value} {
		if limit != nil {
			m.limitAbove(keyword, *limit)
		}
	}
	for keyword, limit := range map[string]*uint64{"maxLength": s.MaxLength, "maxItems": s.MaxItems, "maxProperties": s.MaxProps} {
		if limit != nil {
			m.limitAbove(keyword, float64(*limit))
		}
	}
	for keyword, limit := range map[string]*float64{"minimum": s.Min, "exclusiveMinimum": s.ExclusiveMin.Value} {
		if limit != nil {
			m.limitBelow(keyword, *limit)
		}
	}
	for keyword, limit := range map[string]uint64{"minLength": s.MinLength, "minItems": s.MinItems, "minProperties": s.MinProps} {
		if limit > 0 {
			m.limitBelow(keyword, float64(limit))
		}
	}
}

func (m *mergedSchema) limitAbove(keyword string, limit float64) {
	if earlier, ok := m.upper[keyword]; !ok || limit < earlier {
		m.upper[keyword] = limit
	}
}

func (m *mergedSchema) limitBelow(keyword string, limit float64) {
	if earlier, ok := m.lower[keyword]; !ok || limit > earlier {
		m.lower[keyword] = limit
	}
}

func valuesOf(s *openapi3.Schema) (values []string) {
	if s.Const != nil {
		return []string{fmt.Sprintf("%#v", s.Const)}
	}
	for _, value := range s.Enum {
		values = append(values, fmt.Sprintf("%#v", value))
	}
	return values
}

// intersect returns what both lists allow, where an empty list allows anything.
func intersect(a, b []string) []string {
	if len(a) == 0 {
		return b
	}
	if len(b) == 0 {
		return a
	}
	return missingFrom(missingFrom(b, a), a)
}

type schemaPair struct{ old, now *openapi3.Schema }

// first identifies a conjunction.
func (schemas conjunction) first() *openapi3.Schema {
	if len(schemas) == 0 || schemas[0] == nil {
		return nil
	}
	return schemas[0].Value
}

func (c *comparison) schema(where string, oldSchemas, newSchemas conjunction, d direction) {
	pair := schemaPair{oldSchemas.first(), newSchemas.first()}
	if pair == (schemaPair{}) || slices.Contains(c.open, pair) {
		return
	}
	c.open = append(c.open, pair)
	defer func() { c.open = c.open[:len(c.open)-1] }()

	old, now := merge(oldSchemas), merge(newSchemas)
	c.types(where, old.types, now.types, d)
	c.values(where, old.values, now.values, d)
	c.properties(where, old, now, d)
	c.alternatives(where, old.alternatives, now.alternatives, d)
	c.schema(where+"[]", old.items, now.items, d)
	c.schema(where+".*", old.otherProperties, now.otherProperties, d)
	if d == sent {
		c.limits(where, old, now)
		return
	}
	for _, rule := range missingFrom(now.rules, old.rules) {
		c.report(where, "no longer has %s", rule)
	}
}

// types lets a request take more types than it did, and allows no other change.
func (c *comparison) types(where string, old, now []string, d direction) {
	narrowed := len(now) > 0 && (len(old) == 0 || len(missingFrom(now, old)) > 0)
	widened := len(old) > 0 && (len(now) == 0 || len(missingFrom(old, now)) > 0)
	if narrowed || (widened && d == received) {
		c.report(where, "type changed from %v to %v", old, now)
	}
}

func (c *comparison) values(where string, old, now []string, d direction) {
	if len(now) == 0 {
		if len(old) > 0 && d == received {
			c.report(where, "no longer limited to %v", old)
		}
		return
	}
	if len(old) == 0 && d == sent {
		c.report(where, "now limited to %v", now)
	}
	for _, value := range missingFrom(now, old) {
		c.report(where, "value %s removed", value)
	}
}

func (c *comparison) properties(where string, old, now *mergedSchema, d direction) {
	for name, property := range old.properties {
		if now.properties[name] == nil {
			c.report(where+"."+name, "removed")
			continue
		}
		c.schema(where+"."+name, property, now.properties[name], d)
	}
	for _, name := range missingFrom(old.required, now.required) {
		c.required(where+"."+name, false, true, d)
	}
	for _, name := range missingFrom(now.required, old.required) {
		c.required(where+"."+name, true, false, d)
	}
}

// alternatives requires that each old alternative has a new one that is compatible with it.
func (c *comparison) alternatives(where string, old, now openapi3.SchemaRefs, d direction) {
	if len(old) == 0 && len(now) > 0 {
		c.report(where, "now has alternatives")
	}
	for i, oldAlternative := range old {
		kept := slices.ContainsFunc(now, func(alternative *openapi3.SchemaRef) bool {
			trial := comparison{open: slices.Clone(c.open)}
			trial.schema(where, conjunction{oldAlternative}, conjunction{alternative}, d)
			return len(trial.breaks) == 0
		})
		if !kept {
			c.report(where, "alternative %d removed or changed", i+1)
		}
	}
}

// limits reports what a request could hold before and cannot now.
func (c *comparison) limits(where string, old, now *mergedSchema) {
	for keyword, limit := range now.upper {
		if before, ok := old.upper[keyword]; !ok || limit < before {
			c.report(where, "%s narrowed to %v", keyword, limit)
		}
	}
	for keyword, limit := range now.lower {
		if before, ok := old.lower[keyword]; !ok || limit > before {
			c.report(where, "%s narrowed to %v", keyword, limit)
		}
	}
	for _, rule := range missingFrom(old.rules, now.rules) {
		c.report(where, "now needs %s", rule)
	}
	if now.closed && !old.closed {
		c.report(where, "no longer takes other properties")
	}
}
