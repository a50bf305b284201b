package docs

import (
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var (
	codeBlock   = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func anchors(page string) (names []string) {
	for _, heading := range captured(`(?m)^#+ (.*)`, codeBlock.ReplaceAllString(page, "")) {
		names = append(names, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-"))
	}
	return names
}

func TestRelativeLinksResolve(t *testing.T) {
	t.Parallel()
	repository, pages := os.DirFS(testkit.Root(t)), []string{"README.md", "CONTRIBUTING.md"}
	require.NoError(t, fs.WalkDir(repository, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return err
	}))
	for _, page := range pages {
		t.Run(page, func(t *testing.T) {
			prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(read(t, page), ""), "")
			for _, target := range append(captured(`\]\(([^)\s]+)`, prose), captured(`(?:src|href)="(.*?)"`, prose)...) {
				link, err := url.Parse(target)
				require.NoError(t, err)
				if link.IsAbs() {
					continue
				}
				file := page
				if link.Path != "" {
					file = path.Join(path.Dir(page), link.Path)
				}
				if _, err := fs.Stat(repository, file); assert.NoError(t, err) && link.Fragment != "" && path.Ext(file) == ".md" {
					assert.Contains(t, anchors(read(t, file)), link.Fragment, file)
				}
			}
		})
	}
}
