package settings

import (
	"regexp"
	"strings"
)

// nextURL is what separates two URLs. A comma alone does not, since it also separates a database's hosts.
var nextURL = regexp.MustCompile(`[,\s]+([a-z][a-z0-9+.-]*://)`)

// URLs is the value of a flag that may be repeated, or hold several URLs with commas or white space between them.
// It refuses nothing, since the error of a flag would quote the URL with its password.
type URLs []string

// Set adds the URLs in text.
func (u *URLs) Set(text string) error {
	for item := range strings.SplitSeq(nextURL.ReplaceAllString(text, "\x00$1"), "\x00") {
		if item = strings.TrimSpace(item); item != "" {
			*u = append(*u, item)
		}
	}
	return nil
}

// Append is Set.
func (u *URLs) Append(text string) error { return u.Set(text) }

// Replace drops the URLs that were set before.
func (u *URLs) Replace(urls []string) error {
	*u = urls
	return nil
}

// GetSlice returns the URLs.
func (u *URLs) GetSlice() []string { return *u }

func (u *URLs) String() string { return strings.Join(*u, ",") }

// Type is the word that the help has for a value.
func (*URLs) Type() string { return "URL" }
