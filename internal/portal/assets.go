package portal

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"sync"
)

//go:embed assets
var assetFiles embed.FS

// assetVersion is a hash of all assets. It is part of their URLs, so browsers may cache them forever.
var assetVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	entries, _ := assetFiles.ReadDir("assets") // Embedded files are always readable.
	for _, entry := range entries {
		content, _ := assetFiles.ReadFile("assets/" + entry.Name())
		sum.Write(content)
	}
	return fmt.Sprintf("%.6x", sum.Sum(nil))
})

func assetPath(name string) string { return Prefix + "/assets/" + name + "?v=" + assetVersion() }

func (v *visit) asset() error {
	name := "assets/" + v.r.PathValue("name")
	if file, err := fs.Stat(assetFiles, name); err != nil || file.IsDir() {
		return v.noPage()
	}
	// During an upgrade, an old server may be asked for the new version. Its old file must not be cached under that URL.
	if v.query("v") == assetVersion() {
		v.w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeFileFS(v.w, v.r, assetFiles, name)
	return nil
}
