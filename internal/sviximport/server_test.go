package sviximport

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

type response struct {
	status           int
	retryAfter, body string
}

// scripted returns a server that gives the responses in order and then repeats the last, and the pauses that it causes.
func scripted(t *testing.T, responses ...response) (*Server, *[]time.Duration) {
	var calls atomic.Int64
	remote := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r := responses[min(int(calls.Add(1)), len(responses))-1]
		w.Header().Set("Retry-After", r.retryAfter)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(r.status)
		fmt.Fprint(w, r.body)
	}))
	t.Cleanup(remote.Close)
	server, err := NewServer(remote.URL+"/api/v1/", "token", remote.Client())
	require.NoError(t, err)
	var pauses []time.Duration
	server.wait = func(_ context.Context, d time.Duration) error {
		pauses = append(pauses, d)
		return nil
	}
	return server, &pauses
}

func TestEvery429IsWaitedOut(t *testing.T) {
	responses := []response{
		{status: http.StatusTooManyRequests, retryAfter: "7"},
		{status: http.StatusTooManyRequests, retryAfter: time.Now().Add(time.Hour).UTC().Format(http.TimeFormat)},
	}
	responses = append(responses, slices.Repeat([]response{{status: http.StatusTooManyRequests}}, 20)...)
	server, pauses := scripted(t, append(responses, response{status: http.StatusOK, body: `{"data":[{"id":"a"}],"done":true}`})...)
	apps, err := list[application](t.Context(), server, "/app")
	require.NoError(t, err)
	require.Len(t, apps, 1)
	require.Equal(t, 7*time.Second, (*pauses)[0])
	require.Greater(t, (*pauses)[1], 30*time.Minute)
	require.Equal(t, time.Second, (*pauses)[2])
	require.Equal(t, longestWait, (*pauses)[21])
}

func TestAFailedListNamesItsCause(t *testing.T) {
	for want, c := range map[string]struct {
		response
		pauses int
	}{
		"Bad Gateway (502)":    {response{status: http.StatusBadGateway, body: "<html>"}, maxFailures - 1},
		"Invalid token (401)":  {response{status: http.StatusUnauthorized, body: `{"code":"x","detail":"Invalid token"}`}, 0},
		"url: too long (422)":  {response{status: http.StatusUnprocessableEntity, body: `{"detail":[{"loc":["body","url"],"msg":"too long"}]}`}, 0},
		"Found (302)":          {response{status: http.StatusFound}, 0},
		"is not of Svix's API": {response{status: http.StatusOK, body: "<html>"}, 0},
		"gives no next page":   {response{status: http.StatusOK, body: `{"data":[],"iterator":"same","done":false}`}, 0},
	} {
		server, pauses := scripted(t, c.response)
		_, err := list[application](t.Context(), server, "/app")
		require.ErrorContains(t, err, want)
		require.Len(t, *pauses, c.pauses, want)
	}
}
