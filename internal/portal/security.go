package portal

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/service"
)

const (
	// maxFormBytes is enough for the largest schema once it is percent-encoded.
	maxFormBytes = 1 << 20
	// maxSignInBytes is enough for the largest access token. Anyone may send this much, so it is small.
	maxSignInBytes = 32 << 10
	tokenField     = "form_token"
)

// Origin is a site that may put the portal in a frame.
type Origin string

var originForm = regexp.MustCompile(`^https?://(\*\.)?[a-z0-9-]+(\.[a-z0-9-]+)*(:\d{1,5})?$`)

// ParseOrigin accepts a scheme, a host and an optional port. The host may start with "*." for every subdomain.
func ParseOrigin(text string) (Origin, error) {
	origin := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "/")
	if !originForm.MatchString(origin) {
		return "", fmt.Errorf("%q is not an origin; give a scheme and a host with no path, as in https://app.example.com", text)
	}
	return Origin(origin), nil
}

func contentPolicy(origins []Origin) string {
	ancestors := " 'none'"
	if len(origins) > 0 {
		ancestors = ""
	}
	for _, origin := range origins {
		ancestors += " " + string(origin)
	}
	return "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors" + ancestors
}

func (p *portal) setSecurityHeaders(header http.Header, policy string) {
	header.Set("Content-Security-Policy", policy)
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	if len(p.config.FrameOrigins) == 0 {
		header.Set("X-Frame-Options", "DENY")
	}
}

// formToken is derived from the session, so every server agrees on it and none has to store it.
func formToken(session string) string {
	mac := hmac.New(sha256.New, []byte(session))
	mac.Write([]byte(tokenField))
	return hex.EncodeToString(mac.Sum(nil))
}

// newCrossOriginProtection also accepts the origin of publicURL, unless that is nil. Over plain HTTP a browser names only
// its page's origin, which differs from the request's Host behind many proxies.
func newCrossOriginProtection(publicURL *url.URL) *http.CrossOriginProtection {
	protection := http.NewCrossOriginProtection()
	if publicURL == nil {
		return protection
	}
	defaultPort := ":80"
	if publicURL.Scheme == "https" {
		defaultPort = ":443"
	}
	host := strings.TrimSuffix(strings.ToLower(publicURL.Host), defaultPort)
	_ = protection.AddTrustedOrigin(publicURL.Scheme + "://" + host) // A parsed URL's scheme and host are an origin.
	return protection
}

// checkOrigin refuses a POST that came from another site.
func (v *visit) checkOrigin() error {
	// Under no-referrer the portal's own forms send "Origin: null", and over plain HTTP browsers send no
	// Sec-Fetch-Site. Such a request is let through here, and is checked by its form token.
	if v.r.Header.Get("Origin") == "null" {
		v.r.Header.Del("Origin")
	}
	if err := v.crossOrigin.Check(v.r); err != nil {
		return service.Refuse(service.CodeForbidden, "this form was submitted from another site; open the portal and submit it there")
	}
	return nil
}

// readSignInForm parses the form of someone who has no session yet.
func (v *visit) readSignInForm() error {
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxSignInBytes)
	err := v.r.ParseForm()
	v.renewDeadline()
	return explainFormError(err)
}

// readForm parses the form of a request that has been admitted.
func (v *visit) readForm() error {
	reader := http.MaxBytesReader(v.w, v.r.Body, maxFormBytes)
	body, err := v.inFlight.ReadBody(inflight.Body{Reader: reader, Limit: maxFormBytes, Length: v.r.ContentLength})
	v.ctx = v.inFlight.Context()
	if errors.Is(err, inflight.ErrUnreadable) {
		return explainFormError(err)
	}
	if err != nil {
		return fmt.Errorf("reading the form: %w", err)
	}
	v.r.Body = io.NopCloser(bytes.NewReader(body))
	return explainFormError(v.r.ParseForm())
}

func explainFormError(err error) error {
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return service.Refuse(service.CodeTooLarge, "the form is larger than %d KiB; go back and shorten it", large.Limit>>10)
	}
	if err != nil {
		return service.Refuse(service.CodeUnreadable, "the form could not be read; go back and submit it again")
	}
	return nil
}

func (v *visit) checkFormToken() error {
	if hmac.Equal([]byte(v.r.PostForm.Get(tokenField)), []byte(v.formToken)) {
		return nil
	}
	return service.Refuse(service.CodeForbidden, "this form was opened in a different session; go back, reload the page and try again")
}
