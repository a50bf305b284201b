package profile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// maxProblems keeps the report short when a file is not a profile at all.
const maxProblems = 20

// reader takes typed values out of YAML. It records a problem and continues,
// so that one run shows them all.
type reader struct {
	problems []Problem
	// failures counts repeated problems too, for checks that only make sense on valid input.
	failures int
}

func (r *reader) add(line int, text string) {
	r.failures++
	problem := Problem{Line: max(line, 1), Text: text}
	if len(r.problems) < maxProblems && !slices.Contains(r.problems, problem) {
		r.problems = append(r.problems, problem)
	}
}

func (r *reader) fail(at *yaml.Node, format string, args ...any) {
	r.add(at.Line, fmt.Sprintf(format, args...))
}

// entry is a key and its value. The zero entry is one that the file leaves out.
type entry struct{ key, value *yaml.Node }

func (e entry) absent() bool { return e.key == nil }

func (e entry) name() string { return e.key.Value }

// entries returns a mapping's entries in order, with those of its merge keys (<<).
func (r *reader) entries(e entry) []entry {
	if e.absent() || isNull(e.value) {
		return nil
	}
	if e.value.Kind != yaml.MappingNode {
		r.fail(e.value, "%s must hold keys and values; write each on its own line as `key: value`", e.name())
		return nil
	}
	var all []entry
	merged := map[*yaml.Node]bool{}
	index := map[string]int{}
	put := func(next entry, byMerge bool) {
		at, seen := index[next.name()]
		switch {
		case !seen:
			index[next.name()] = len(all)
			merged[next.key] = byMerge
			all = append(all, next)
		case byMerge:
		case merged[all[at].key]:
			all[at] = next
		default:
			r.fail(next.key, "%q is already on line %d; remove one of the two", next.name(), all[at].key.Line)
		}
	}
	for pair := range slices.Chunk(e.value.Content, 2) {
		next := entry{pair[0], pair[1]}
		switch {
		case next.key.Kind != yaml.ScalarNode:
			r.fail(next.key, `a key must be plain text; if this is a placeholder, write it as "{name}", in quotes`)
		case next.key.ShortTag() == "!!merge":
			for _, inherited := range r.inherited(next) {
				put(inherited, true)
			}
		default:
			put(next, false)
		}
	}
	return all
}

func (r *reader) inherited(merge entry) []entry {
	if merge.value.Kind != yaml.SequenceNode {
		return r.entries(merge)
	}
	var all []entry
	for _, item := range r.list(merge) {
		all = append(all, r.entries(item)...)
	}
	return all
}

// section is a mapping with a fixed set of keys.
type section struct {
	entry
	keys map[string]entry
	// valid is false after a problem in the keys, which may be why one is missing.
	valid bool
}

func (r *reader) section(e entry, known ...string) section {
	before := r.failures
	s := section{entry: e, keys: map[string]entry{}}
	for _, field := range r.entries(e) {
		if !slices.Contains(known, field.name()) {
			r.fail(field.key, "%s has no key %.40q; %s", e.name(), field.name(), suggest(field.name(), known))
		} else if !isNull(field.value) {
			s.keys[field.name()] = field
		}
	}
	s.valid = !e.absent() && r.failures == before
	return s
}

func (r *reader) require(s section, key, example string) entry {
	if s.keys[key].absent() && s.valid {
		r.fail(s.key, "%s lacks %s; add %s", s.name(), key, example)
	}
	return s.keys[key]
}

// list returns a sequence's items, each under the sequence's own key.
func (r *reader) list(e entry) []entry {
	if e.absent() {
		return nil
	}
	if e.value.Kind != yaml.SequenceNode {
		r.fail(e.value, "%s must be a list; put its items in [brackets], or each on a line after a dash", e.name())
		return nil
	}
	items := make([]entry, len(e.value.Content))
	for i, item := range e.value.Content {
		items[i] = entry{e.key, item}
	}
	return items
}

var curlyQuoted = regexp.MustCompile(`^[“„‘][^“”‘’]*[”“’]$`)

// scalar returns a single value as it was typed. ok is false when there is none.
func (r *reader) scalar(e entry) (text string, ok bool) {
	switch {
	case e.absent():
	case isBarePlaceholder(e.value):
		r.fail(e.value, `YAML reads bare braces as a mapping; write "{%s}", in quotes`, e.value.Content[0].Value)
	case e.value.Kind != yaml.ScalarNode || isNull(e.value):
		r.fail(e.value, "%s needs a single value here; write one, in quotes if it has punctuation", e.name())
	case e.value.Style == 0 && curlyQuoted.MatchString(e.value.Value):
		r.fail(e.value, `curly quotes would become part of the value; replace them with straight ones (")`)
	default:
		return e.value.Value, true
	}
	return "", false
}

func isBarePlaceholder(node *yaml.Node) bool {
	return node.Kind == yaml.MappingNode && node.Style&yaml.FlowStyle != 0 && len(node.Content) == 2 &&
		node.Content[0].Kind == yaml.ScalarNode && isNull(node.Content[1]) && node.Content[1].Value == ""
}

func (r *reader) text(e entry) string {
	text, _ := r.scalar(e)
	return text
}

// line is text that goes into a header or is shown on one line.
func (r *reader) line(e entry) string {
	text := r.text(e)
	if hasControl(text) {
		r.fail(e.value, "%s has a line break or another control character; remove it", e.name())
	}
	return text
}

func (r *reader) boolean(e entry) bool {
	text, ok := r.scalar(e)
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		if ok {
			r.fail(e.value, "%s cannot be %.40q; write true or false", e.name(), text)
		}
	}
	return false
}

// duration returns a length of time that is not negative. ok is false when there is none.
func (r *reader) duration(e entry) (d time.Duration, ok bool) {
	text, ok := r.scalar(e)
	if !ok {
		return 0, false
	}
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil || d < 0 {
		r.fail(e.value, "%s cannot be %.40q; write a duration such as 30s, 15m or 48h", e.name(), text)
		return 0, false
	}
	return d, true
}

// choose returns the option that e names, or the first one.
func choose[T ~string](r *reader, e entry, options ...T) T {
	text, ok := r.scalar(e)
	if chosen := T(strings.ToLower(text)); slices.Contains(options, chosen) {
		return chosen
	}
	if ok {
		r.fail(e.value, "%s cannot be %.40q; %s", e.name(), text, suggest(T(text), options))
	}
	return options[0]
}
