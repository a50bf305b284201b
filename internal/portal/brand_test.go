package portal

import (
	"bytes"
	"image"
	"image/png"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

const svgLogo = `<?xml version="1.0" encoding="ISO-8859-1"?><!-- drawn --><svg xmlns="http://www.w3.org/2000/svg"><style>a{fill:red}</style></svg>`

func logoFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "logo")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestALogoIsKnownByItsContent(t *testing.T) {
	t.Parallel()
	var picture bytes.Buffer
	require.NoError(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 2, 2))))
	for content, extension := range map[string]string{picture.String(): ".png", svgLogo: ".svg", "\uFEFF" + svgLogo: ".svg"} {
		logo, err := ReadLogo(logoFile(t, content))
		require.NoError(t, err)
		require.Equal(t, extension, logo.extension)
	}
	for path, cause := range map[string]string{
		logoFile(t, ""):                           "is not a PNG, JPEG, GIF, WebP or SVG image",
		logoFile(t, "<html><svg></svg></html>"):   "is not a PNG",
		logoFile(t, "<svg></svg>"):                "has no xmlns",
		logoFile(t, strings.Repeat("x", 300<<10)): "larger than 256 KiB",
		filepath.Join(t.TempDir(), "absent.png"):  "absent.png",
		t.TempDir():                               "reading the logo",
		"https://example.com/logo.png":            "not a URL",
	} {
		_, err := ReadLogo(path)
		require.ErrorContains(t, err, cause)
	}
}

func TestANameIsOneShortLine(t *testing.T) {
	t.Parallel()
	name, err := ParseName(" 支払い & Co ")
	require.NoError(t, err)
	require.Equal(t, "支払い & Co", name)
	_, err = ParseName("two\nlines")
	require.ErrorContains(t, err, "line break")
	_, err = ParseName(strings.Repeat("x", 101))
	require.ErrorContains(t, err, "the limit is 100")
}

func TestEveryPageHasTheBrandUnderAPathPrefixAndKeepsItsPolicy(t *testing.T) {
	t.Parallel()
	logo, err := ReadLogo(logoFile(t, svgLogo))
	require.NoError(t, err)
	brand := Brand{Name: "<b>Acme & Co", Logo: logo, Color: new(mustColor(t, "#0a7d5a"))}
	s := newSite(t, rig.Options{}, Config{Base: "/hooks", Brand: brand, PublicCatalog: true})

	for _, page := range []testkit.Answer{
		s.anyone.Get("/hooks/portal/sign-in"), s.anyone.Get("/hooks/portal/catalog"), s.signIn(s.Token).open("/endpoints"),
	} {
		require.Contains(t, page.Body, "· &lt;b&gt;Acme &amp; Co</title>")
		require.Contains(t, page.Body, "<bdi>&lt;b&gt;Acme &amp; Co</bdi>")
		require.Equal(t, contentPolicy(nil), page.Header.Get("Content-Security-Policy"))
		require.NotRegexp(t, `<style| style=`, page.Body)

		asset := func(name string) testkit.Answer {
			return s.anyone.Get(regexp.MustCompile(`/hooks/portal/assets/` + name + `\?v=\w+`).FindString(page.Body))
		}
		require.Contains(t, asset("brand.css").Body, "--button: #0a7d5a;")
		require.Contains(t, asset("brand.css").Header.Get("Content-Type"), "text/css")
		served := asset("logo.svg")
		require.Equal(t, svgLogo, served.Body)
		require.Equal(t, "image/svg+xml", served.Header.Get("Content-Type"))
		require.Regexp(t, `^default-src 'none';.*; sandbox$`, served.Header.Get("Content-Security-Policy"))
	}
	s.anyone.Do(http.MethodGet, "/hooks/portal/assets/logo.png", "").Is(http.StatusNotFound)
}

func TestAnotherColourRecoloursTheIconAndChangesTheAssetsURLs(t *testing.T) {
	t.Parallel()
	yellow := newAssets(Brand{Color: new(mustColor(t, "#ffe01b"))})
	require.Regexp(t, `fill="#ffe01b".*stroke="#000000"`, string(yellow.files[ownIcon]))
	require.NotEqual(t, newAssets(Brand{Color: &black}).path(brandStylesheet), yellow.path(brandStylesheet))
}
