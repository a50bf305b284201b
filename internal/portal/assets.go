package portal

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

//go:embed assets
var assetFiles embed.FS

const (
	ownIcon = "icon.svg"
	// ownIconFill and ownIconStroke are the colours in that file.
	ownIconFill   = `fill="#4b4fd9"`
	ownIconStroke = `stroke="#fff"`

	brandStylesheet = "brand.css"

	// logoPolicy lets an SVG logo style itself. Opened as a page, it can run and load nothing.
	logoPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; frame-ancestors 'none'; sandbox"
)

// assets are the embedded files and those of the brand.
type assets struct {
	files map[string][]byte
	// logo is the name of the platform's logo among the files, or "".
	logo string
	// version is a hash of all files. It is part of their URLs, so browsers may cache them forever.
	version string
}

func newAssets(brand Brand) assets {
	a := assets{files: map[string][]byte{}}
	entries, _ := assetFiles.ReadDir("assets") // Embedded files are always readable.
	for _, entry := range entries {
		a.files[entry.Name()], _ = assetFiles.ReadFile("assets/" + entry.Name())
	}
	if brand.Color != nil {
		a.files[brandStylesheet] = brand.Color.stylesheet()
		a.files[ownIcon] = recolor(a.files[ownIcon], buttonOf(*brand.Color))
	}
	if brand.Logo != nil {
		a.logo = "logo" + brand.Logo.extension
		a.files[a.logo] = brand.Logo.content
	}
	sum := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(a.files)) {
		sum.Write(a.files[name])
	}
	a.version = fmt.Sprintf("%.6x", sum.Sum(nil))
	return a
}

func recolor(icon []byte, like button) []byte {
	colors := strings.NewReplacer(ownIconFill, fmt.Sprintf(`fill="%s"`, like.fill), ownIconStroke, fmt.Sprintf(`stroke="%s"`, like.text))
	return []byte(colors.Replace(string(icon)))
}

func (a assets) path(name string) string { return Prefix + "/assets/" + name + "?v=" + a.version }

func (v *visit) asset() error {
	name := v.r.PathValue("name")
	content, found := v.assets.files[name]
	if !found {
		return v.noPage()
	}
	// During an upgrade, an old server may be asked for the new version. Its old file must not be cached under that URL.
	if v.query("v") == v.assets.version {
		v.w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	if name == v.assets.logo {
		v.w.Header().Set("Content-Security-Policy", logoPolicy)
	}
	http.ServeContent(v.w, v.r, name, time.Time{}, bytes.NewReader(content))
	return nil
}
