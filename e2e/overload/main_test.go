// Package overload tests that a server under more load than it can take stays within its memory, refuses the excess
// with Retry-After, and goes on serving others.
package overload

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const maxMB = 1000

func TestMain(m *testing.M) { testkit.Main(m) }

// padded returns an event's data of about size bytes.
func padded(size int) string { return `{"pad":"` + strings.Repeat("x", size) + `"}` }

// later delays an event, so that a test spends nothing on delivering it.
func later() string { return `"deliver_at":"` + time.Now().Add(time.Hour).Format(time.RFC3339) + `"` }

// tally counts responses by status, and checks that each refusal has Retry-After.
type tally struct {
	t        *testing.T
	mu       sync.Mutex
	statuses map[int]int
}

func newTally(t *testing.T) *tally { return &tally{t: t, statuses: map[int]int{}} }

// send makes a request, and discards the response's body. header holds pairs of name and value.
func (c *tally) send(api testkit.API, method, route string, body io.Reader, header ...string) {
	request, err := http.NewRequest(method, api.URL+"/notifications/"+route, body)
	if !assert.NoError(c.t, err) {
		return
	}
	request.Header.Set("Authorization", "Bearer "+api.Token)
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	response, err := http.DefaultClient.Do(request)
	if !assert.NoError(c.t, err) {
		return
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	assert.NoError(c.t, err)
	if response.StatusCode >= http.StatusBadRequest {
		assert.NotEmpty(c.t, response.Header.Get("Retry-After"), "status %d", response.StatusCode)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.statuses[response.StatusCode]++
}

// require fails unless some responses had the status served, and all others had one of refusals.
func (c *tally) require(served int, refusals ...int) {
	c.t.Helper()
	require.Positive(c.t, c.statuses[served], "%v", c.statuses)
	for status := range c.statuses {
		require.Contains(c.t, append(refusals, served), status, "%v", c.statuses)
	}
}

// during calls other again and again while load runs n times at once.
func during(n int, load func(i int), other func()) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { load(i) })
	}
	done := make(chan struct{})
	go func() {
		all.Wait()
		close(done)
	}()
	defer all.Wait()
	for {
		other()
		select {
		case <-done:
			return
		case <-time.After(200 * time.Millisecond):
		}
	}
}

// stall starts a POST of length bytes, waits until the server reads its body, and sends only sent of them.
func stall(t *testing.T, api testkit.API, route string, length, sent int) {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(api.URL, "http://"))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, "POST /notifications/%s HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n",
		route, api.Token, length)
	require.NoError(t, err)
	line, err := bufio.NewReader(conn).ReadString('\n')
	require.NoError(t, err)
	require.Contains(t, line, "100 Continue")
	_, err = io.WriteString(conn, strings.Repeat(" ", sent))
	require.NoError(t, err)
}

// browser is a visitor of the portal, with its own cookies.
type browser struct {
	t      *testing.T
	url    string
	client *http.Client
}

func newBrowser(t *testing.T, serverURL string) browser {
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	return browser{t: t, url: serverURL, client: &http.Client{Jar: jar}}
}

// page is a response of the portal. err is set if its body was cut short.
type page struct {
	status           int
	retryAfter, body string
	err              error
}

// open gets a path, or posts a form to it.
func (b browser) open(path string, form url.Values) page {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequest(method, b.url+path, strings.NewReader(form.Encode()))
	require.NoError(b.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := b.client.Do(request)
	require.NoError(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return page{status: response.StatusCode, retryAfter: response.Header.Get("Retry-After"), body: string(body), err: err}
}

func (b browser) signIn(token string) page {
	b.t.Helper()
	return b.open("/portal/sign-in", url.Values{"token": {token}})
}

func (p page) requireRefused(t *testing.T, status int) {
	t.Helper()
	require.Equal(t, status, p.status)
	require.Equal(t, "1", p.retryAfter)
}
