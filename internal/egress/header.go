package egress

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/http/httpguts"
)

const (
	maxHeaderNameBytes  = 128
	maxHeaderValueBytes = 8 << 10
)

// transportHeaders control the connection or the framing, so a customer may not set them.
var transportHeaders = []string{
	"accept-encoding", "connection", "expect", "host", "http2-settings",
	"keep-alive", "te", "trailer", "transfer-encoding", "upgrade",
}

// CheckHeader returns an error, safe to show to users, if a customer may not add this header.
// The error never holds the value, which is often a secret.
func CheckHeader(name, value string) error {
	lower := strings.ToLower(name)
	switch {
	case len(name) > maxHeaderNameBytes:
		return fmt.Errorf("a header's name may be at most %d bytes", maxHeaderNameBytes)
	case !httpguts.ValidHeaderFieldName(name):
		// Not quoted: a whole "Name: secret" line is the usual mistake.
		return errors.New("a header's name must be letters, digits and hyphens, without spaces, colons or line breaks")
	case lower == "content-type" && !isMediaType(value):
		return fmt.Errorf("the value of the header %s must be one media type, such as application/json; charset=utf-8", name)
	case slices.Contains(transportHeaders, lower), strings.HasPrefix(lower, "content-") && lower != "content-type", strings.HasPrefix(lower, "proxy-"):
		return fmt.Errorf("the header %s is reserved and cannot be set", name)
	case len(value) > maxHeaderValueBytes:
		return fmt.Errorf("the value of the header %s is longer than %d bytes", name, maxHeaderValueBytes)
	case !utf8.ValidString(value) || strings.ContainsFunc(value, func(r rune) bool { return unicode.IsControl(r) && r != '\t' }):
		return fmt.Errorf("the value of the header %s contains a line break or another control character", name)
	}
	return nil
}

func isMediaType(value string) bool {
	mediaType, _, err := mime.ParseMediaType(value)
	return err == nil && strings.Contains(mediaType, "/")
}

// outgoingHeader returns the headers to send, and leaves given as it is. A bearer token
// overrides a given Authorization header, which overrides the URL's user and password.
func outgoingHeader(given http.Header, user *url.Userinfo, bearer string) http.Header {
	var authorization, agent string
	for name := range given {
		if strings.EqualFold(name, "Authorization") {
			authorization = name
		} else if strings.EqualFold(name, "User-Agent") {
			agent = name
		}
	}
	if agent == "User-Agent" && user == nil && bearer == "" {
		return given
	}
	header := make(http.Header, len(given)+2)
	maps.Copy(header, given)
	if _, canonical := header["User-Agent"]; !canonical {
		// Without this net/http adds its own, even beside one in another spelling.
		header.Set("User-Agent", "")
		if agent == "" {
			header.Set("User-Agent", "Postrider")
		}
	}
	if bearer != "" {
		maps.DeleteFunc(header, func(name string, _ []string) bool { return strings.EqualFold(name, "Authorization") })
		header.Set("Authorization", "Bearer "+bearer)
	} else if user != nil && authorization == "" {
		header.Set("Authorization", basicAuth(user))
	}
	return header
}

func basicAuth(user *url.Userinfo) string {
	password, _ := user.Password()
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password))
}
