package inflight

import (
	"context"
	"io"
	"net/http"
	"time"
)

// maxDiscardBytes is the largest body that any route takes.
const maxDiscardBytes = 16 << 20

// Request is what one HTTP request holds. Only its handler's goroutine may use it.
type Request struct {
	w    http.ResponseWriter
	r    *http.Request
	kind Kind
	// limits is nil until the request is admitted.
	limits *Limits
	caller Caller

	ctx    context.Context
	cancel context.CancelFunc

	callerPlace, serverPlace, body hold
}

// hold is a part of a budget. The zero value holds nothing.
type hold struct{ giveBack func() }

func (h *hold) release() {
	if h.giveBack != nil {
		h.giveBack()
		h.giveBack = nil
	}
}

// Begin starts a request's deadline. The caller must call End.
func Begin(w http.ResponseWriter, r *http.Request, kind Kind) *Request {
	request := &Request{w: w, r: r, kind: kind}
	request.ctx, request.cancel = context.WithTimeout(r.Context(), rules[kind].workTime)
	return request
}

// Context ends at the deadline, or when the client leaves. Renew and ReadBody replace it.
func (r *Request) Context() context.Context { return r.ctx }

// Renew starts the deadline again, for a request that has made progress.
func (r *Request) Renew() {
	r.cancel()
	r.ctx, r.cancel = context.WithTimeout(r.r.Context(), rules[r.kind].workTime)
}

// End gives back all that the request holds.
func (r *Request) End() {
	r.cancel()
	r.body.release()
	r.leavePlaces()
}

// Admit gives a request a place among its caller's requests, and then among the server's. In that order, a caller's
// excess waits in its own queue. Call it at most once for a request.
func (l *Limits) Admit(r *Request, caller Caller) error {
	if r.kind == Free {
		return nil
	}
	r.caller = caller
	if err := r.takePlaces(l, r.kind); err != nil {
		return err
	}
	r.limits = l
	return nil
}

func (r *Request) takePlaces(l *Limits, kind Kind) (err error) {
	rule := rules[kind]
	r.callerPlace.giveBack, err = l.callers.acquire(r.ctx, callerKey{caller: r.caller, pool: rule.pool}, rule.weight)
	if err != nil {
		r.discardBody()
		return err
	}
	if server := l.server[kind]; server != nil {
		r.serverPlace.giveBack, err = server.Acquire(r.ctx, 1)
		if err != nil {
			return exhaustedAs(ErrServerBusy, err)
		}
	}
	return nil
}

func (r *Request) leavePlaces() {
	r.serverPlace.release()
	r.callerPlace.release()
}

// Send writes the whole body of a response, whose status and headers have been set. The request keeps its place among
// its caller's until then, so a slow reader holds up only its own caller. A client that does not read in time gets a
// response that is cut short.
func (r *Request) Send(body []byte) {
	if r.limits == nil || len(body) <= smallBytes {
		r.serverPlace.release()
		_, _ = r.w.Write(body) // This fails only if the client has disconnected.
		return
	}
	release, err := r.limits.sending.Acquire(r.ctx, int64(cap(body)))
	if err == nil {
		defer release()
		r.serverPlace.release()
	} else {
		_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(hurriedTime)) // If this fails, the server's timeout applies.
	}
	_, _ = r.w.Write(body) // After an error the server closes the connection.
}

// discardBody reads the rest of a refused request. Many clients read no response until they have sent everything,
// and would see a broken connection instead of the refusal.
func (r *Request) discardBody() {
	if r.r.ContentLength == 0 {
		return
	}
	r.w.Header().Set("Connection", "close")
	r.setReadDeadline(time.Now().Add(maxWait))
	_, _ = io.CopyN(io.Discard, r.r.Body, maxDiscardBytes) // The request is refused either way.
}

func (r *Request) setReadDeadline(deadline time.Time) {
	_ = http.NewResponseController(r.w).SetReadDeadline(deadline) // If this fails, the server's timeout applies.
}
