package temporalclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/status"

	"github.com/postrider-dev/postrider/internal/background"
)

const (
	// pollTimeout replaces the SDK's 70 s. Temporal goes on handing tasks to the polls of a connection that has gone
	// silent, and each such task is lost until it times out. Temporal logs a warning for polls of under 10 s.
	pollTimeout = 12 * time.Second
	// A poll that stays open for acceptedAfter was accepted. Temporal refuses polls if refusedPolls in a row were not.
	acceptedAfter = time.Second
	refusedPolls  = 3
	// deniedStartLasts is longer than the dispatcher takes to try a start again.
	deniedStartLasts = 15 * time.Second
)

// traffic follows the SDK's calls, since the SDK does not say whether its worker gets any work.
type traffic struct {
	workflows, activities pollers

	mu            sync.Mutex
	startDenial   error
	startDeniedAt time.Time
}

// WatchPolls has a monitor watch the polling of the worker that uses this connection.
func (c *Connection) WatchPolls(ctx context.Context, monitor *background.Monitor) {
	c.traffic.workflows.watch(monitor.Watch(ctx, "workflow_polls", pollTimeout+background.StallLimit))
	c.traffic.activities.watch(monitor.Watch(ctx, "activity_polls", pollTimeout+background.StallLimit))
}

func (t *traffic) intercept(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	poll := func(ctx context.Context) error { return invoke(ctx, method, request, reply, conn, options...) }
	switch method {
	case workflowservice.WorkflowService_PollWorkflowTaskQueue_FullMethodName:
		return t.workflows.follow(ctx, conn, poll)
	case workflowservice.WorkflowService_PollActivityTaskQueue_FullMethodName:
		return t.activities.follow(ctx, conn, poll)
	}

	if _, ok := ctx.Deadline(); !ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, CallTimeout)
		defer cancel()
	}
	err := invoke(ctx, method, request, reply, conn, options...)
	switch {
	case method == workflowservice.WorkflowService_StartWorkflowExecution_FullMethodName,
		method == workflowservice.WorkflowService_SignalWithStartWorkflowExecution_FullMethodName:
		t.noteStart(err)
	// A worker that has all the tasks it may hold does not poll, but reports on them.
	case err == nil && method == workflowservice.WorkflowService_RespondWorkflowTaskCompleted_FullMethodName:
		t.workflows.advance()
	case err == nil && method == workflowservice.WorkflowService_RecordActivityTaskHeartbeat_FullMethodName:
		t.activities.advance()
	}
	return err
}

func (t *traffic) noteStart(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.startDenial = nil
	if Denied(err) {
		t.startDenial = fmt.Errorf("starting a workflow: %w", err)
		t.startDeniedAt = time.Now()
	}
}

func (t *traffic) refusal() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.startDenial != nil && time.Since(t.startDeniedAt) < deniedStartLasts {
		return t.startDenial
	}
	return cmp.Or(t.workflows.refusal(), t.activities.refusal())
}

// pollers are the polls for one kind of task.
type pollers struct {
	mu sync.Mutex
	// progress tells the monitor, once there is one.
	progress func()
	// failures counts the polls in a row that failed at once.
	failures          int
	failure           error
	beganAt, failedAt time.Time
}

func (p *pollers) watch(loop context.Context) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.progress = func() { background.Advance(loop) }
}

func (p *pollers) advance() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.progress != nil {
		p.progress()
	}
}

// awaitConnection holds a poll back during an outage. If it failed instead, the SDK would pause for up to 10 s after
// Temporal is back.
func awaitConnection(ctx context.Context, conn *grpc.ClientConn) {
	for {
		state := conn.GetState()
		if state == connectivity.Ready || state == connectivity.Shutdown {
			return
		}
		conn.Connect()
		changed := conn.WaitForStateChange(ctx, state)
		if !changed {
			return
		}
	}
}

func (p *pollers) follow(ctx context.Context, conn *grpc.ClientConn, poll func(context.Context) error) error {
	began := time.Now()
	p.mu.Lock()
	p.beganAt = began
	p.mu.Unlock()
	awaitConnection(ctx, conn)
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	err := poll(ctx)
	if err == nil {
		p.advance()
	}
	// To the SDK this is a poll that found no task, after which it does not pause. It is no progress.
	if status.Code(err) == codes.DeadlineExceeded && time.Since(began) >= acceptedAfter {
		err = nil
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	if err == nil || time.Since(began) >= acceptedAfter {
		p.failures = 0
		return err
	}
	p.failures++
	p.failure = err
	p.failedAt = time.Now()
	return err
}

func (p *pollers) refusal() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	acceptedSince := p.beganAt.After(p.failedAt) && time.Since(p.beganAt) >= acceptedAfter
	if p.failures < refusedPolls || acceptedSince {
		return nil
	}
	return fmt.Errorf("polling the task queue: %w", p.failure)
}

// Denied reports whether Temporal refused a call for its key or certificate.
func Denied(err error) bool {
	code := codeOf(err)
	return code == codes.PermissionDenied || code == codes.Unauthenticated
}

// codeOf returns the code of an error from the SDK or from gRPC, however it is wrapped.
func codeOf(err error) codes.Code {
	if failure, ok := errors.AsType[serviceerror.ServiceError](err); ok {
		return failure.Status().Code()
	}
	return status.Code(err)
}
