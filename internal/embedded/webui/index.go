package webui

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io/fs"
	"regexp"
	"strings"
)

var inlineScript = regexp.MustCompile(`(?s)<script>(.*?)</script>`)

// indexPage returns the UI's one page, moved under publicPath. The page's Content-Security-Policy allows one script, by
// its hash. Temporal's own server drops that policy when it moves the page. Here the page shares the portal's origin, so
// the policy stays and gets the new hash.
func indexPage(assets fs.FS, publicPath string) (string, error) {
	content, err := fs.ReadFile(assets, "index.html")
	if err != nil {
		return "", err
	}
	original := string(content)
	moved := strings.NewReplacer(`base: ""`, `base: "`+publicPath+`"`, `"/_app/`, `"`+publicPath+`/_app/`).Replace(original)
	oldHash := scriptHash(original)
	if oldHash == "" || !strings.Contains(original, oldHash) {
		return "", errors.New("index.html has no inline script that its policy allows by hash")
	}
	return strings.Replace(moved, oldHash, scriptHash(moved), 1), nil
}

// scriptHash returns the hash of a page's inline script as a policy writes it, or "" if there is none.
func scriptHash(page string) string {
	match := inlineScript.FindStringSubmatch(page)
	if match == nil {
		return ""
	}
	sum := sha256.Sum256([]byte(match[1]))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}
