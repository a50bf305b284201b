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
	// failWith, unless 0, answers the first failFirst requests, or all if that is 0.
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
	Signature finding     `json:"signature"`
	Answer    answer      `json:"answer"`
}

type answer struct {
	Status int `json:"status"`
	// Note says where the answer comes from, when that is not the signature.
	Note   string `json:"note,omitzero"`
	Body   string `json:"body,omitzero"`
	header http.Header
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	e := exchange{Time: time.Now().UTC(), Method: request.Method, Path: request.RequestURI, Headers: request.Header}
	if body, err := io.ReadAll(http.MaxBytesReader(w, request.Body, maxReceivedBytes)); err != nil {
		e.Signature = finding{Verdict: verdictUnchecked, Reason: "the body could not be read"}
		e.Answer = answer{Status: http.StatusBadRequest, Note: err.Error()}
	} else {
		e.Body, e.Signature = string(body), r.check.examine(request.Header, body)
		e.Answer = r.answer(request, body, e.Signature)
	}
	r.print(e)
	if pause(request.Context(), r.delay) != nil {
		return
	}
	maps.Copy(w.Header(), e.Answer.header)
	w.WriteHeader(e.Answer.Status)
	_, _ = io.WriteString(w, e.Answer.Body) // the sender may be gone
}

func (r *receiver) answer(request *http.Request, body []byte, signature finding) answer {
	switch n := r.received.Add(1); {
	case r.failWith != 0 && (r.failFirst == 0 || n <= r.failFirst):
		return answer{Status: r.failWith, Note: "on purpose"}
	case r.forward != "":
		passed, err := r.pass(request, body)
		if err != nil {
			return answer{Status: http.StatusBadGateway, Note: "your app did not answer: " + err.Error()}
		}
		return passed
	case signature.Verdict == verdictInvalid:
		return answer{Status: http.StatusUnauthorized}
	default:
		return answer{Status: http.StatusOK}
	}
}

// pass sends a request on to the app whatever its signature, since checking that is part of the handler under test.
func (r *receiver) pass(request *http.Request, body []byte) (answer, error) {
	const forwarded = "1.1 postrider-listen"
	if slices.Contains(request.Header.Values("Via"), forwarded) {
		return answer{Status: http.StatusLoopDetected, Note: "--forward leads back here"}, nil
	}
	out, err := http.NewRequestWithContext(request.Context(), request.Method, r.forward, bytes.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	out.Header = request.Header.Clone()
	out.Header.Del("Accept-Encoding") // so that the answer can be printed
	out.Header.Add("Via", forwarded)
	// Not through a Client, which would follow a redirect that the real sender counts as a failure.
	response, err := http.DefaultTransport.RoundTrip(out)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxReceivedBytes))
	response.Header.Del("Content-Length")
	return answer{response.StatusCode, "from your app", string(text), response.Header}, err
}

func (r *receiver) print(e exchange) {
	r.printing.Lock()
	defer r.printing.Unlock()
	if r.json {
		_ = printJSON(r.out, e, "") // there is nowhere else to say it
		return
	}
	var out strings.Builder
	line := func(text string) { out.WriteString(plain(text) + "\n") }
	block := func(text string) { out.WriteString(when(text != "", indented(text)+"\n")) }
	line("")
	line(timeText(e.Time) + "  " + e.Method + " " + e.Path)
	for _, name := range slices.Sorted(maps.Keys(e.Headers)) {
		line("  " + name + ": " + strings.Join(e.Headers[name], ", "))
	}
	block(e.Body)
	line("  Signature " + e.Signature.String())
	line(fmt.Sprintf("  Answered %d", e.Answer.Status) + when(e.Answer.Note != "", ", "+e.Answer.Note))
	block(e.Answer.Body)
	fmt.Fprint(r.out, out.String())
}
