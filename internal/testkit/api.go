package testkit

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// EventType is in the default profile's catalog.
const EventType = "kyc.session.approved"

var httpClient = &http.Client{Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 64}}

// API calls a server over plain HTTP, as curl would. It shares nothing with package client.
type API struct {
	URL, Token string
	t          testing.TB
	header     http.Header
	client     *http.Client
}

// NewAPI returns a caller of the server at url.
func NewAPI(t testing.TB, url, token string) API {
	return API{URL: url, Token: token, t: t, header: http.Header{}, client: httpClient}
}

// In returns the same caller for a subtest.
func (a API) In(t testing.TB) API {
	a.t = t
	return a
}

// As returns a caller with another token.
func (a API) As(token string) API {
	a.Token = token
	return a
}

// Through returns a caller that uses another client, such as one with a cookie jar.
func (a API) Through(client *http.Client) API {
	a.client = client
	return a
}

// With returns a caller that also sends a header.
func (a API) With(name, value string) API {
	a.header = a.header.Clone()
	a.header.Set(name, value)
	return a
}

// Answer is a response.
type Answer struct {
	Status int
	Header http.Header
	Body   string
	t      testing.TB
}

// Get returns the part of the body at a gjson path, such as data.0.id.
func (a Answer) Get(path string) gjson.Result { return gjson.Get(a.Body, path) }

// Text is Get as a string.
func (a Answer) Text(path string) string { return a.Get(path).String() }

// Is requires a status.
func (a Answer) Is(status int) Answer {
	a.t.Helper()
	require.Equal(a.t, status, a.Status, "%.600s", a.Body)
	return a
}

// Refuses requires a problem with this status, whose detail has each of words.
func (a Answer) Refuses(status int, words ...string) {
	a.t.Helper()
	a.Is(status)
	require.Equal(a.t, "application/problem+json", a.Header.Get("Content-Type"))
	for _, word := range words {
		require.Contains(a.t, a.Text("detail"), word)
	}
}

// Try sends a request. A path that does not start with a slash is under /notifications/.
func (a API) Try(method, path, body string) (Answer, error) {
	if !strings.HasPrefix(path, "/") {
		path = "/notifications/" + path
	}
	request, err := http.NewRequest(method, a.URL+path, strings.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	if request.Header = a.header.Clone(); a.Token != "" {
		request.Header.Set("Authorization", "Bearer "+a.Token)
	}
	response, err := a.client.Do(request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return Answer{response.StatusCode, response.Header, string(text), a.t}, err
}

// Do is Try that requires an answer.
func (a API) Do(method, path, body string) Answer {
	a.t.Helper()
	answer, err := a.Try(method, path, body)
	require.NoError(a.t, err)
	return answer
}

// Get requires 200.
func (a API) Get(path string) Answer {
	a.t.Helper()
	return a.Do(http.MethodGet, path, "").Is(http.StatusOK)
}

// Post sends a body.
func (a API) Post(path, body string) Answer {
	a.t.Helper()
	return a.Do(http.MethodPost, path, body)
}

// Patch changes an endpoint, and requires 200.
func (a API) Patch(endpoint, body string) Answer {
	a.t.Helper()
	return a.Do(http.MethodPatch, "webhooks/"+endpoint, body).Is(http.StatusOK)
}

// Endpoint is a registered endpoint.
type Endpoint struct{ ID, Secret string }

// Register makes an endpoint. fields are further members of the JSON object, such as `"ordered":true`.
func (a API) Register(url string, fields ...string) Endpoint {
	a.t.Helper()
	created := a.Post("webhooks", object(fields, fmt.Sprintf(`"url":%q`, url))).Is(http.StatusCreated)
	return Endpoint{created.Text("id"), created.Text("signing_secret")}
}

// Event returns the JSON of an event of EventType. fields are further members.
func Event(data string, fields ...string) string {
	return object(fields, `"event_type":"`+EventType+`"`, `"data":`+data)
}

// Batch returns the JSON of a batch of n events.
func Batch(n int, event func(i int) string) string {
	events := make([]string, n)
	for i := range events {
		events[i] = event(i)
	}
	return `{"events":[` + strings.Join(events, ",") + `]}`
}

func object(last []string, first ...string) string {
	return "{" + strings.Join(append(first, last...), ",") + "}"
}

// Publish publishes Event(data, fields...) and returns the id of its first delivery, if it has one.
func (a API) Publish(data string, fields ...string) string {
	a.t.Helper()
	return a.Post("events", Event(data, fields...)).Is(http.StatusAccepted).Text("delivery_ids.0")
}

// NewOrg makes an organization, and returns its id and a caller with an org token for it.
func (a API) NewOrg(fields ...string) (string, API) {
	a.t.Helper()
	id := a.Post("orgs", object(fields, `"name":"Acme"`)).Is(http.StatusCreated).Text("id")
	return id, a.As(a.Post("tokens", `{"role":"org","org_id":"`+id+`"}`).Is(http.StatusCreated).Text("token"))
}

// AwaitField polls a route until the value at a gjson path is want, and returns that answer.
func (a API) AwaitField(route, path, want string) (answer Answer) {
	a.t.Helper()
	Await(a.t, fmt.Sprintf("%s of %s to be %s", path, route, want), func() bool {
		answer = a.Do(http.MethodGet, route, "")
		return answer.Status == http.StatusOK && answer.Text(path) == want
	})
	return answer
}

// AwaitStatus waits for a delivery to have a status.
func (a API) AwaitStatus(delivery, status string) Answer {
	a.t.Helper()
	return a.AwaitField("deliveries/"+delivery, "status", status)
}

// All returns the rows on every page of a list. route ends where another parameter may follow.
func (a API) All(route string) []gjson.Result {
	a.t.Helper()
	var rows []gjson.Result
	for cursor := ""; ; {
		page := a.Get(route + "limit=250&cursor=" + cursor)
		rows = append(rows, page.Get("data").Array()...)
		if cursor = page.Text("next_cursor"); cursor == "" {
			return rows
		}
	}
}
