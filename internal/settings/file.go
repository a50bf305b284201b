package settings

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/textenc"
)

// entry is one key of a YAML file, with its value.
type entry struct {
	// name is the key, spelled as a flag is.
	name string
	// source names the entry in a message.
	source string
	value  *yaml.Node
	// comment is the one at the end of its line.
	comment string
}

// hexColor is a comment that was meant as a value.
var hexColor = regexp.MustCompile(`^#([[:xdigit:]]{3}){1,2}(\s|$)`)

func (e entry) isNull() bool { return e.value.Tag == "!!null" }

// text writes the value as it would be given on the command line.
func (e entry) text() (string, error) {
	if e.value.Kind == yaml.ScalarNode {
		return e.value.Value, nil
	}
	var values []string
	if err := e.value.Decode(&values); err != nil {
		return "", fmt.Errorf("%s must be a value or a list of values", e.source)
	}
	return strings.Join(values, ","), nil
}

func readEntries(path string) ([]entry, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("--config: %w", err)
	}
	text, err := textenc.Decode(raw, "")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(document.Content) == 0 {
		return nil, nil
	}
	if document.Content[0].Kind != yaml.MappingNode {
		return nil, fmt.Errorf("%s: must have lines such as `listen: 127.0.0.1:8080`", path)
	}
	var entries []entry
	for pair := range slices.Chunk(document.Content[0].Content, 2) {
		e := entry{
			name:    strings.ReplaceAll(pair[0].Value, "_", "-"),
			source:  fmt.Sprintf("%s:%d: %q", path, pair[0].Line, pair[0].Value),
			value:   pair[1],
			comment: pair[0].LineComment + pair[1].LineComment,
		}
		if slices.ContainsFunc(entries, func(earlier entry) bool { return earlier.name == e.name }) {
			return nil, fmt.Errorf("%s is set twice", e.source)
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func applyFile(flags *pflag.FlagSet, known []string, path string) error {
	entries, err := readEntries(path)
	if err != nil {
		return err
	}
	given := givenFlags(flags)
	for _, e := range entries {
		if e.name != AutoLoadKey && !slices.Contains(known, e.name) {
			return fmt.Errorf("%s is not a setting%s", e.source, suggestion(e.name, known))
		}
		flag := flags.Lookup(e.name)
		if flag == nil || given[e.name] {
			continue
		}
		if e.isNull() && strings.HasSuffix(e.name, "-color") && hexColor.MatchString(e.comment) {
			return fmt.Errorf("%s is empty, since # starts a comment; put the value in quotes", e.source)
		}
		if e.isNull() {
			continue
		}
		value, err := e.text()
		if err != nil {
			return err
		}
		if err := set(flag, e.source, value); err != nil {
			return err
		}
	}
	return nil
}

func suggestion(name string, known []string) string {
	if near := routing.Nearest(name, known); near != "" {
		return "; did you mean " + near + "?"
	}
	return ""
}
