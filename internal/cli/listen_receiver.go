package cli

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const maxReceivedBytes = 8 << 20

// receiver is the handler of postrider listen.
type receiver struct {
	printer
	check   checker
	forward string
	// failWith, unless 0, is the status for the first failFirst requests, or for all if failFirst is 0.
	failWith  int
	failFirst uint64
	delay     time.Duration

	received atomic.Uint64
	printing sync.Mutex
}

// exchange is the record of one request.
type exchange struct {
	Time      time.Time   `json:"time"`
	Method    string      `json:"method"`
	Path      string      `json:"path"`
	Headers   http.Header `json:"headers"`
	Body      string      `json:"body"`
	Signature checkResult `json:"signature"`
	Response  reply       `json:"answer"` // scripts rely on this key
}

// reply is the response that the listener sends.
type reply struct {
	Status int `json:"status"`
	// Note says where the response comes from, when that is not the signature.
	Note   string `json:"note,omitzero"`
	Body   string `json:"body,omitzero"`
	header http.Header
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	e := exchange{Time: time.Now().UTC(), Method: request.Method, Path: request.RequestURI, Headers: request.Header}
	if body, err := io.ReadAll(http.MaxBytesReader(w, request.Body, maxReceivedBytes)); err != nil {
		e.Signature = checkResult{Verdict: verdictUnchecked, Reason: "the body could not be read"}
		e.Response = reply{Status: http.StatusBadRequest, Note: err.Error()}
	} else {
		e.Body = string(body)
		e.Signature = r.check.examine(request.Header, body)
		e.Response = r.respond(request, body, e.Signature)
	}
	r.print(e)
	if pause(request.Context(), r.delay) != nil {
		return
	}
	maps.Copy(w.Header(), e.Response.header)
	w.WriteHeader(e.Response.Status)
	_, _ = io.WriteString(w, e.Response.Body) // the sender may be gone
}

func (r *receiver) respond(request *http.Request, body []byte, signature checkResult) reply {
	n := r.received.Add(1)
	switch {
	case r.failWith != 0 && (r.failFirst == 0 || n <= r.failFirst):
		return reply{Status: r.failWith, Note: "simulated failure"}
	case r.forward != "":
		passed, err := r.forwardToApp(request, body)
		if err != nil {
			return reply{Status: http.StatusBadGateway, Note: "your app did not respond: " + err.Error()}
		}
		return passed
	case signature.Verdict == verdictInvalid:
		return reply{Status: http.StatusUnauthorized}
	default:
		return reply{Status: http.StatusOK}
	}
}

// forwardToApp sends a request on to the app whatever its signature, since checking that is part of the handler under test.
func (r *receiver) forwardToApp(request *http.Request, body []byte) (reply, error) {
	const forwarded = "1.1 postrider-listen"
	if slices.Contains(request.Header.Values("Via"), forwarded) {
		return reply{Status: http.StatusLoopDetected, Note: "--forward points back to this listener"}, nil
	}
	out, err := http.NewRequestWithContext(request.Context(), request.Method, r.forward, bytes.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	out.Header = request.Header.Clone()
	out.Header.Del("Accept-Encoding") // so that the response can be printed
	out.Header.Add("Via", forwarded)
	// Not through a Client, which would follow a redirect that the real sender counts as a failure.
	response, err := http.DefaultTransport.RoundTrip(out)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxReceivedBytes))
	response.Header.Del("Content-Length")
	return reply{response.StatusCode, "from your app", string(text), response.Header}, err
}

func (r *receiver) print(e exchange) {
	r.printing.Lock()
	defer r.printing.Unlock()
	if r.json {
		_ = printJSON(r.out, e, "") // a failed write cannot be reported anywhere
		return
	}
	var out strings.Builder
	line := func(text string) { out.WriteString(escapeLine(text) + "\n") }
	block := func(text string) { out.WriteString(when(text != "", indented(text)+"\n")) }
	line("")
	line(timeText(e.Time) + "  " + e.Method + " " + e.Path)
	for _, name := range slices.Sorted(maps.Keys(e.Headers)) {
		line("  " + name + ": " + strings.Join(e.Headers[name], ", "))
	}
	block(e.Body)
	line("  Signature " + e.Signature.String())
	line(fmt.Sprintf("  Responded %d", e.Response.Status) + when(e.Response.Note != "", ", "+e.Response.Note))
	block(e.Response.Body)
	fmt.Fprint(r.out, out.String())
}
