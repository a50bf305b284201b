package portal

import (
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/basepath"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// site is a portal over a rig. Its API calls are the admin's.
type site struct {
	*rig.Rig
	t *testing.T
	// anyone has no session, and follows redirects.
	anyone testkit.API
	base   basepath.Path
}

func newSite(t *testing.T, options rig.Options, config Config) site {
	t.Helper()
	r := rig.New(t, options)
	config.Service = r.Service
	config.Observer = r.Metrics
	config.Log = rig.Quiet
	config.Now = r.Store.Now
	server := httptest.NewServer(config.Base.Mount(basepath.Routes{Patterns: []string{Prefix + "/*"}}, New(config, http.NotFoundHandler())))
	t.Cleanup(server.Close)
	return site{Rig: r, t: t, anyone: testkit.NewAPI(t, server.URL, ""), base: config.Base}
}

// session is a browser without JavaScript that has signed in.
type session struct {
	testkit.API
	// home is the path of the organization that it is in.
	home, formToken string
}

var (
	formTokenField = regexp.MustCompile(`name="form_token" value="(\w+)"`)
	homeLink       = regexp.MustCompile(`class="brand" href="([^"]*)/endpoints"`)
	stayPut        = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
)

const formType = "application/x-www-form-urlencoded"

func (s site) signIn(token string) session {
	s.t.Helper()
	form := url.Values{"token": {token}}
	return s.sessionOf(s.anyone.Through(stayPut).With("Content-Type", formType).Post(s.base.Join(Prefix+"/sign-in"), form.Encode()))
}

// enter opens the link that a request to the API gives.
func (s site) enter(request string) session {
	s.t.Helper()
	link, err := url.Parse(s.Post("portal-links", request).Is(http.StatusCreated).Text("url"))
	require.NoError(s.t, err)
	return s.sessionOf(s.anyone.Through(stayPut).Do(http.MethodGet, link.RequestURI(), ""))
}

func (s site) sessionOf(entry testkit.Answer) session {
	s.t.Helper()
	cookie, err := http.ParseSetCookie(entry.Is(http.StatusSeeOther).Header.Get("Set-Cookie"))
	require.NoError(s.t, err)
	browser := s.anyone.With("Cookie", cookie.Name+"="+cookie.Value)
	first := browser.Get(s.base.Join(Prefix)).Body
	return session{API: browser, home: homeLink.FindStringSubmatch(first)[1], formToken: formTokenField.FindStringSubmatch(first)[1]}
}

func (s session) open(path string) testkit.Answer { return s.Do(http.MethodGet, s.home+path, "") }

// in returns the same session in another organization.
func (s session) in(org string) session {
	s.home = path.Dir(s.home) + "/" + url.PathEscape(org)
	return s
}

func (s session) submit(path string, form url.Values) testkit.Answer {
	return s.With("Content-Type", formType).Post(s.home+path, tokenField+"="+s.formToken+"&"+form.Encode())
}

// read returns the text of a page, which must exist.
func (s session) read(path string) string { return textOf(s.open(path).Is(http.StatusOK)) }

var (
	inlineTags = regexp.MustCompile(`</?(a|bdi|code|span|strong|time)\b[^>]*>`)
	otherTags  = regexp.MustCompile(`<[^>]*>`)
)

// find returns the first group of pattern in a page, unescaped.
func find(t *testing.T, page testkit.Answer, pattern string) string {
	t.Helper()
	require.Regexp(t, pattern, page.Body)
	return html.UnescapeString(regexp.MustCompile(pattern).FindStringSubmatch(page.Body)[1])
}

// shownSecret returns the secret or token that a page shows once.
func shownSecret(t *testing.T, page testkit.Answer) string {
	t.Helper()
	return find(t, page, `(?s)id="secret".*?<code[^>]*>([^<]*)`)
}

// textOf returns what a person reads on a page, with single spaces.
func textOf(page testkit.Answer) string {
	text := otherTags.ReplaceAllString(inlineTags.ReplaceAllString(page.Body, ""), " ")
	return strings.Join(strings.Fields(html.UnescapeString(text)), " ")
}
