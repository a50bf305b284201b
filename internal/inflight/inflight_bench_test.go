package inflight

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkUncontendedPublish is all that the budgets and the deadline add to a publish of 1 KiB, with the reading of its body.
func BenchmarkUncontendedPublish(b *testing.B) {
	l := NewLimits()
	w := httptest.NewRecorder()
	r := httptest.NewRequest(http.MethodPost, "/", nil)
	body := make([]byte, 1<<10)
	b.ReportAllocs()
	for b.Loop() {
		request := Begin(w, r, Publish)
		require.NoError(b, l.Admit(request, Caller{}))
		_, err := request.ReadBody(Body{Reader: bytes.NewReader(body), Limit: batchBytes, Length: int64(len(body))})
		require.NoError(b, err)
		request.End()
	}
}
