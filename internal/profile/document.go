package profile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/postrider-dev/postrider/internal/textenc"
)

// Aliases can make a small file endless, so these bound it with its aliases expanded.
const (
	maxDepth        = 64
	maxExpandedSize = 2 * maxFileSize
	nodeSize        = 16
)

// document returns the root of a file's YAML with its aliases replaced, or nil after a problem.
func (r *reader) document(source []byte) *yaml.Node {
	text, err := textenc.Decode(source, "")
	if err != nil {
		before, _ := io.ReadAll(textenc.NewReader(bytes.NewReader(source)))
		r.add(1+bytes.Count(before, []byte("\n")), err.Error())
		return nil
	}
	documents, err := decodeYAML(text)
	switch {
	case err != nil:
		r.reportSyntaxError(text, err)
	case len(documents) == 0:
		r.add(1, "the file is empty; start from the output of `postrider profile show NAME`")
	case len(documents) > 1:
		r.fail(documents[1], "a second YAML document starts here; keep one profile to a file")
	default:
		budget := maxExpandedSize
		if r.expand(documents[0], 0, &budget) {
			return documents[0]
		}
	}
	return nil
}

// decodeYAML returns the root of each document that is not empty.
func decodeYAML(text []byte) ([]*yaml.Node, error) {
	var roots []*yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return roots, nil
		}
		if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && !isNull(document.Content[0]) {
			roots = append(roots, document.Content[0])
		}
	}
}

func (r *reader) expand(node *yaml.Node, depth int, budget *int) bool {
	*budget -= nodeSize + len(node.Value)
	if *budget < 0 {
		r.fail(node, "the file is too large with its aliases expanded; use fewer of them")
		return false
	}
	if depth > maxDepth {
		r.fail(node, "this is nested more than %d deep; flatten it, and let no alias refer to itself", maxDepth)
		return false
	}
	for i, child := range node.Content {
		if child.Kind == yaml.AliasNode {
			node.Content[i] = child.Alias
		}
		if !r.expand(node.Content[i], depth+1, budget) {
			return false
		}
	}
	return true
}

var yamlErrorHead = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// reportSyntaxError reports err at its line. The parser names no line for some errors, and for
// others the line where the enclosing block began, so this finds the shortest run of
// lines that fails in the same way.
func (r *reader) reportSyntaxError(text []byte, err error) {
	lines := bytes.SplitAfter(text, []byte("\n"))
	low, high := 1, len(lines)
	if head := yamlErrorHead.FindStringSubmatch(err.Error()); head != nil {
		named, _ := strconv.Atoi(head[1])
		low = min(max(named, 1), high)
	}
	for low < high {
		middle := (low + high) / 2
		if _, cut := decodeYAML(bytes.Join(lines[:middle], nil)); cut != nil && cut.Error() == err.Error() {
			high = middle
		} else {
			low = middle + 1
		}
	}
	why := yamlErrorHead.ReplaceAllString(err.Error(), "")
	// A key that lacks its space reads as text, so the parser fails only on the next line.
	if low > 1 && bytes.Contains(lines[low-2], []byte(":"+noBreakSpace)) {
		low--
	}
	r.add(low, fmt.Sprintf("this is not valid YAML (%s); %s", why, syntaxHint(string(lines[low-1]))))
}

const noBreakSpace = "\u00a0"

// syntaxHint suggests a fix for a line that is not valid YAML. It checks for copy-and-paste errors first.
func syntaxHint(line string) string {
	text := strings.TrimLeft(line, " ")
	switch {
	case strings.HasPrefix(text, "\t"):
		return "indent with spaces, not tabs"
	case strings.HasPrefix(text, "```"):
		return "remove the Markdown fence"
	case strings.Contains(text, noBreakSpace):
		return "replace the no-break space on this line with a plain one"
	default:
		return "check the indentation, and put quotes around any value that has a brace or a colon"
	}
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
