package demo

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// receiver plays a customer's server: it verifies the signature of each request.
type receiver struct {
	name, about, secret string
	flaky               bool
	seen                sync.Map
}

func (r *receiver) listen() (url string, stop func(), err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	server := &http.Server{Handler: r, ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // ends with Close
	return "http://" + listener.Addr().String(), func() { _ = server.Close() }, nil
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	mac := hmac.New(sha256.New, []byte(r.secret))
	_, err := io.Copy(mac, request.Body)
	if err != nil || !hmac.Equal([]byte(request.Header.Get("X-Rialto-Signature")), []byte("sha256="+hex.EncodeToString(mac.Sum(nil)))) {
		w.WriteHeader(http.StatusUnauthorized)
		fmt.Fprint(w, "signature invalid")
		return
	}
	_, seenBefore := r.seen.LoadOrStore(request.Header.Get("X-Rialto-Delivery-Id"), true)
	if r.flaky && !seenBefore {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	fmt.Fprint(w, "signature ok")
}
