package bench

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// floor is what a bare workflow costs: an eager start and one local activity that POSTs, with no records.
type floor struct{ median, rate float64 }

func measureFloor(b *testing.B, m machine, name string, args ...string) floor {
	address, receiver := testkit.FreeAddress(b), newSink(b)
	server := testkit.Command(b, append([]string{"temporal", "--database-url", m.database(b), "--temporal-listen", address, "--ui-listen=127.0.0.1:0"}, args...)...)
	server.Start()
	defer server.Kill()
	server.AwaitOutput("started")
	temporal, err := client.Dial(client.Options{HostPort: address, Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler))})
	require.NoError(b, err)
	defer temporal.Close()

	poster := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}}
	post := func(_ context.Context, n int) error {
		body, mac := data(n), hmac.New(sha256.New, []byte(secret))
		mac.Write([]byte(body))
		request, err := http.NewRequest(http.MethodPost, receiver.url, strings.NewReader(body))
		if err != nil {
			return err
		}
		request.Header = http.Header{"Content-Type": {"application/json"}, "X-Rialto-Signature": {fmt.Sprintf("sha256=%x", mac.Sum(nil))}}
		response, err := poster.Do(request)
		if err != nil {
			return err
		}
		return response.Body.Close()
	}
	w := worker.New(temporal, "floor", worker.Options{})
	w.RegisterWorkflowWithOptions(func(ctx workflow.Context, n int) error {
		ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{StartToCloseTimeout: time.Minute})
		return workflow.ExecuteLocalActivity(ctx, post, n).Get(ctx, nil)
	}, workflow.RegisterOptions{Name: "Floor"})
	require.NoError(b, w.Start())
	defer w.Stop()
	start := func() sender {
		return func(n int) error {
			_, err := temporal.ExecuteWorkflow(b.Context(), client.StartWorkflowOptions{TaskQueue: "floor", EnableEagerStart: true}, "Floor", n)
			return err
		}
	}

	delays := receiver.delays(b, delaySamples, start)
	pids := []int{server.PID(), os.Getpid()}
	const n = 2000
	m.drained(pids...)
	began, before := time.Now(), m.cpu(pids...)
	receiver.flood(b, n, 1, start)
	receiver.await(b)
	f := floor{percentile(delays, 50), n / m.drained(pids...).Sub(began).Seconds()}
	report(b, name, "%.0f/s, %.1f ms CPU each; delay median %.1f ms, p99 %.1f ms", f.rate, milliseconds(m.cpu(pids...)-before)/n, f.median, percentile(delays, 99))
	return f
}
