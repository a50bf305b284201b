package egress

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/url"
	"time"
)

// defaultTimeout stands in for a Request.Timeout of 0, so that no post is endless.
const defaultTimeout = 30 * time.Second

// Request is one POST.
type Request struct {
	URL string
	// Header is not changed. Its names go out as they are spelled.
	Header http.Header
	Body   []byte
	// Timeout covers everything: the token, the connection, the answer and its body.
	Timeout     time.Duration
	OAuth       *OAuth
	Certificate *Certificate
}

// Outcome says how a post ended, in one word that can label a metric.
type Outcome string

// The outcomes of a post.
const (
	OutcomeSuccess    Outcome = "success"
	OutcomeStatus     Outcome = "status"
	OutcomeDNS        Outcome = "dns"
	OutcomeConnection Outcome = "connection"
	OutcomeTLS        Outcome = "tls"
	OutcomeTimeout    Outcome = "timeout"
	OutcomeGuard      Outcome = "guard"
	OutcomeAuth       Outcome = "auth"
)

// Result is what came of a post. Its texts are valid UTF-8 without NUL.
type Result struct {
	Outcome Outcome
	// StatusCode is 0 when the receiver gave no answer.
	StatusCode int
	// Body is the start of the answer, at most MaxBodyBytes.
	Body string
	// Message says why the post failed. It never holds the URL's query, user or password.
	Message string
	// RetryAfter is the wait that a failing answer asked for. The caller must cap it.
	RetryAfter time.Duration
	Duration   time.Duration
}

// Post sends r once and follows no redirect. If ctx is cancelled before the
// answer comes, the outcome is OutcomeConnection.
func (c *Client) Post(ctx context.Context, r Request) Result {
	if r.Timeout <= 0 {
		r.Timeout = defaultTimeout
	}
	start := time.Now()
	result := c.post(ctx, &r, start.Add(r.Timeout))
	result.Duration = time.Since(start)
	return result
}

func (c *Client) post(ctx context.Context, r *Request, deadline time.Time) Result {
	target, err := c.parseURL(r.URL)
	if err != nil {
		return Result{Outcome: OutcomeGuard, Message: err.Error()}
	}
	transport, err := c.transportFor(r.Certificate)
	if err != nil {
		return Result{Outcome: OutcomeAuth, Message: err.Error()}
	}
	ctx, cancel, progress := withProgress(ctx, deadline)
	defer cancel()
	var bearer string
	if r.OAuth != nil {
		if bearer, err = c.token(ctx, r, transport, deadline); err != nil {
			return Result{Outcome: OutcomeAuth, Message: "no OAuth token: " + err.Error()}
		}
	}
	answer, err := sender{transport}.RoundTrip(newPost(ctx, target, wireHeader(r.Header, target.User, bearer), r.Body))
	if err != nil {
		return failure(err, progress, r.Timeout)
	}
	defer answer.Body.Close()
	if answer.StatusCode == http.StatusUnauthorized && r.OAuth != nil {
		c.tokens.drop(r.OAuth.key(), bearer)
	}
	return readAnswer(answer, target)
}

func newPost(ctx context.Context, target *url.URL, header http.Header, body []byte) *http.Request {
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	request := http.Request{Method: http.MethodPost, URL: target, Header: header, ContentLength: int64(len(body))}
	// With GetBody, net/http moves a request that the receiver cannot have seen to a fresh
	// connection. But it takes these two headers as leave to repeat one that it may have.
	idempotent := header["Idempotency-Key"] != nil || header["X-Idempotency-Key"] != nil
	if !idempotent {
		request.GetBody = open
	}
	if len(body) > 0 || idempotent {
		request.Body, _ = open()
	}
	return request.WithContext(ctx)
}

// sender makes sure that reading an answer ends with the request's context.
type sender struct{ transport *http.Transport }

func (s sender) RoundTrip(request *http.Request) (*http.Response, error) {
	answer, err := s.transport.RoundTrip(request)
	if err == nil && answer.StatusCode == http.StatusSwitchingProtocols {
		// This body is the bare connection, which no context watches.
		_ = answer.Body.Close()
		answer.Body = http.NoBody
	}
	return answer, err
}
