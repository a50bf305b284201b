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

// assetVersion changes with any asset, so browsers may keep each for good.
var assetVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	entries, _ := assetFiles.ReadDir("assets") // the compiler saw the folder and its files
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
	// During an upgrade, an old server must not have its file kept under the new version.
	if v.query("v") == assetVersion() {
		v.w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeFileFS(v.w, v.r, assetFiles, name)
	return nil
}
