package docs

import (
	"io/fs"
	"net/url"
	"os/exec"
	"path"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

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

// releaseArchive returns the files that `make release` packs beside the binary.
func releaseArchive(t *testing.T) fstest.MapFS {
	t.Helper()
	if _, err := exec.LookPath("make"); err != nil {
		testkit.Missing(t, "make")
	}
	list := exec.CommandContext(t.Context(), "make", "--silent", "--no-print-directory", "release-files")
	list.Dir = testkit.Root(t)
	list.Stderr = t.Output()
	names, err := list.Output()
	require.NoError(t, err)

	archive := fstest.MapFS{}
	for name := range strings.FieldsSeq(string(names)) {
		archive[name] = &fstest.MapFile{Data: []byte(read(t, name))}
	}
	require.Contains(t, archive, "README.md")
	return archive
}

// relativeLinks returns a page's links to other files and to its own headings.
func relativeLinks(t *testing.T, page string) []*url.URL {
	t.Helper()
	prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(page, ""), "")
	var links []*url.URL
	for _, target := range append(captured(`\]\(([^)\s]+)`, prose), captured(`(?:src|href)="(.*?)"`, prose)...) {
		link, err := url.Parse(target)
		require.NoError(t, err)
		if !link.IsAbs() {
			links = append(links, link)
		}
	}
	return links
}

func TestLinksResolveInsideTheReleaseArchive(t *testing.T) {
	t.Parallel()
	archive := releaseArchive(t)
	for name, page := range archive {
		if path.Ext(name) != ".md" {
			continue
		}
		for _, link := range relativeLinks(t, string(page.Data)) {
			target := name
			if link.Path != "" {
				target = path.Join(path.Dir(name), link.Path)
			}
			_, err := fs.Stat(archive, target)
			assert.NoError(t, err, "%s links to %s, which the archive lacks", name, link)
			if err == nil && link.Fragment != "" && path.Ext(target) == ".md" {
				assert.Contains(t, anchors(string(archive[target].Data)), link.Fragment, "%s links to %s", name, link)
			}
		}
	}
}

func TestTheReadmeListsEveryPage(t *testing.T) {
	t.Parallel()
	pages, err := fs.Glob(releaseArchive(t), "docs/*.md")
	require.NoError(t, err)
	assert.ElementsMatch(t, pages, captured(`(?m)^\| \[.*?\]\((docs/.*?)\)`, read(t, "README.md")))
}
