package egress

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/url"
	"time"
)

// defaultTimeout replaces a Request.Timeout of 0, so that every request has a deadline.
const defaultTimeout = 30 * time.Second

// Request is one POST.
type Request struct {
	URL string
	// Header is not changed. Its names go out as they are spelled.
	Header http.Header
	Body   []byte
	// Timeout covers everything: the token, the connection, the response and its body.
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
	// OutcomeRejected is a broker's refusal of a message, and OutcomeTooLarge its refusal of the message's size.
	OutcomeRejected Outcome = "rejected"
	OutcomeTooLarge Outcome = "too_large"
)

// Result describes how a request ended. Its texts are valid UTF-8 without NUL.
type Result struct {
	Outcome Outcome
	// StatusCode is 0 when the receiver sent no response.
	StatusCode int
	// Body is the start of the response, at most MaxBodyBytes.
	Body string
	// Message says why the post failed. It never holds the URL's query, user or password.
	Message string
	// RetryAfter is the wait that a failing response asked for. The caller must cap it.
	RetryAfter time.Duration
	Duration   time.Duration
}

// Post sends r once and follows no redirect. If ctx is cancelled before the
// response comes, the outcome is OutcomeConnection.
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
		bearer, err = c.token(ctx, r, transport, deadline)
		if err != nil {
			return Result{Outcome: OutcomeAuth, Message: "no OAuth token: " + err.Error()}
		}
	}
	header := outgoingHeader(r.Header, target.User, bearer)
	response, err := sender{transport}.RoundTrip(newPost(ctx, target, header, r.Body))
	if err != nil {
		return failureResult(err, progress, r.Timeout)
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized && r.OAuth != nil {
		c.tokens.drop(r.OAuth.key(), bearer)
	}
	return readResponse(response, target)
}

func newPost(ctx context.Context, target *url.URL, header http.Header, body []byte) *http.Request {
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	request := http.Request{Method: http.MethodPost, URL: target, Header: header, ContentLength: int64(len(body))}
	// With GetBody set, net/http resends on a new connection a request that the receiver cannot have seen.
	// With either of these headers it would also resend one that the receiver may have seen, so GetBody stays unset.
	idempotent := header["Idempotency-Key"] != nil || header["X-Idempotency-Key"] != nil
	if !idempotent {
		request.GetBody = open
	}
	if len(body) > 0 || idempotent {
		request.Body, _ = open()
	}
	return request.WithContext(ctx)
}

// sender makes sure that reading a response ends with the request's context.
type sender struct{ transport *http.Transport }

func (s sender) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := s.transport.RoundTrip(request)
	if err == nil && response.StatusCode == http.StatusSwitchingProtocols {
		// This body is the bare connection, which no context watches.
		_ = response.Body.Close()
		response.Body = http.NoBody
	}
	return response, err
}
