// Package basepath serves Postrider under the path of its public URL, whether a proxy keeps that path or strips it.
package basepath

import (
	"errors"
	"regexp"
	"strings"
)

// Path is the path of the public URL, such as /hooks. It is empty at the root of a host, and never ends in a slash.
type Path string

// segment has only characters that need no escaping in a URL, a cookie or a page, and is never "." or "..".
var segment = regexp.MustCompile(`^\.*[\w~-][\w.~-]*$`)

// Parse reads the escaped path of a URL. A slash at its end is dropped.
func Parse(text string) (Path, error) {
	text = strings.TrimSuffix(text, "/")
	if text == "" {
		return "", nil
	}
	rest, rooted := strings.CutPrefix(text, "/")
	for name := range strings.SplitSeq(rest, "/") {
		if !rooted || !segment.MatchString(name) {
			return "", errors.New("must have a path like /hooks or /tools/hooks, whose parts are made of letters, digits and - _ . ~")
		}
	}
	return Path(text), nil
}

// Join returns the path at which users reach one of the server's own paths.
func (p Path) Join(own string) string { return string(p) + own }

// cut returns what follows p in path. It returns path itself if that is not under p.
func (p Path) cut(path string) string {
	if path == string(p) {
		return "/"
	}
	if strings.HasPrefix(path, string(p)+"/") {
		return path[len(p):]
	}
	return path
}
