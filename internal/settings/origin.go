package settings

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// AnyOrigin stands for every site.
const AnyOrigin = "*"

var originForm = regexp.MustCompile(`^(https?)://((?:\*\.)?[a-z0-9_-]+(?:\.[a-z0-9_-]+)*|\[[0-9a-f:]+\])(?::([1-9]\d*))?/?$`)

// Origin reads a site's origin, and returns it as a browser sends it. Its host may start with "*.", or it may be AnyOrigin.
func Origin(text string) (string, error) {
	if text == AnyOrigin {
		return text, nil
	}
	parts := originForm.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return "", fmt.Errorf("%q is not an origin; give a scheme and a host in ASCII with no path, as in https://app.example.com", text)
	}
	scheme, host, port := parts[1], parts[2], parts[3]
	usual := map[string]string{"http": "80", "https": "443"}[scheme]
	if port == "" || port == usual {
		return scheme + "://" + host, nil
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", fmt.Errorf("%q is not an origin: its port is above 65535", text)
	}
	return scheme + "://" + host + ":" + port, nil
}
