package portal

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/postrider-dev/postrider/internal/textcheck"
)

const (
	// DefaultName is shown where the platform has given no name.
	DefaultName = "Webhooks"

	maxNameBytes = 100
	maxLogoBytes = 256 << 10
)

// Brand is how the platform looks. Each part that is left out keeps the portal's own.
type Brand struct {
	// Name comes from ParseName.
	Name  string
	Logo  *Logo
	Color *Color
}

// ParseName accepts one short line of text.
func ParseName(text string) (string, error) {
	name := strings.TrimSpace(text)
	if err := textcheck.Line(name, maxNameBytes); err != nil {
		return "", fmt.Errorf("the name %w", err)
	}
	return name, nil
}

// Logo is an image that browsers can show.
type Logo struct {
	// extension tells the image's type, whatever its file was called.
	extension string
	content   []byte
}

var imageExtensions = map[string]string{"image/png": ".png", "image/jpeg": ".jpg", "image/gif": ".gif", "image/webp": ".webp"}

// ReadLogo reads a PNG, JPEG, GIF, WebP or SVG file.
func ReadLogo(path string) (*Logo, error) {
	if strings.Contains(path, "://") {
		return nil, errors.New("give a local file, not a URL: the portal loads nothing from other sites")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("opening the logo: %w", err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxLogoBytes+1))
	if err != nil {
		return nil, fmt.Errorf("reading the logo: %w", err)
	}
	if len(content) > maxLogoBytes {
		return nil, fmt.Errorf("%s is larger than %d KiB; give a smaller image", path, maxLogoBytes>>10)
	}
	if extension, known := imageExtensions[http.DetectContentType(content)]; known {
		return &Logo{extension: extension, content: content}, nil
	}
	if err := checkSVG(content); err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return &Logo{extension: ".svg", content: content}, nil
}

const svgNamespace = "http://www.w3.org/2000/svg"

// checkSVG looks at the first element. Its error completes a sentence that starts with the file's name.
func checkSVG(content []byte) error {
	notAnImage := errors.New("is not a PNG, JPEG, GIF, WebP or SVG image")
	decoder := xml.NewDecoder(bytes.NewReader(content))
	// Drawing programs declare other encodings, in which the first element reads the same.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	decoder.Strict = false
	for {
		token, err := decoder.Token()
		if err != nil {
			return notAnImage
		}
		root, isElement := token.(xml.StartElement)
		switch {
		case !isElement:
		case root.Name.Local != "svg":
			return notAnImage
		case root.Name.Space == "":
			return fmt.Errorf(`has no xmlns="%s" in its svg element, without which browsers do not show it`, svgNamespace)
		default:
			return nil
		}
	}
}
