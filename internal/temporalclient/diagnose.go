package temporalclient

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc/codes"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/diagnosis"
)

const (
	// diagnoseTimeout bounds all the checks together.
	diagnoseTimeout = 2 * CallTimeout
	awaitPause      = 250 * time.Millisecond
	// pollerLife exceeds the longest poll of any release.
	pollerLife = 90 * time.Second
)

// Target is the Temporal that an installation uses, and what it needs of it.
type Target struct {
	Client               client.Client
	Namespace, TaskQueue string
	// Installation is the default organization's id. Without it, every poller counts as ours.
	Installation uuid.UUID
	// LongestWait is the longest time between two attempts.
	LongestWait time.Duration
}

// Diagnose checks access to Temporal, the namespace, the search attributes and the task queue. It changes nothing,
// and returns within 10 s. It stops at a fault that would make the later checks fail too.
func (t Target) Diagnose(ctx context.Context) []diagnosis.Finding {
	ctx, cancel := context.WithTimeout(ctx, diagnoseTimeout)
	defer cancel()
	namespace, err := DescribeNamespace(ctx, t.Client, t.Namespace)
	if err != nil {
		fault, _ := t.accessFault(err)
		return []diagnosis.Finding{fault}
	}
	findings := []diagnosis.Finding{
		{Check: diagnosis.Temporal, Severity: diagnosis.OK, Message: "Temporal responds and grants access"},
		t.checkRetention(namespace.GetConfig().GetWorkflowExecutionRetentionTtl().AsDuration()),
	}
	findings = append(findings, t.checkAttributes(ctx)...)
	return append(findings, t.checkTaskQueue(ctx))
}

// Await waits until Temporal responds, or ctx ends. A fault that waiting will not cure is an error that names its fix.
func (t Target) Await(ctx context.Context, log *slog.Logger) error {
	failures := background.FailureLog{Log: log, What: "reaching Temporal"}
	for ctx.Err() == nil {
		_, err := DescribeNamespace(ctx, t.Client, t.Namespace)
		if err == nil {
			return nil
		}
		if fault, lasting := t.accessFault(err); lasting {
			return fmt.Errorf("%s: %s", fault.Message, fault.Fix)
		}
		failures.Note(ctx, err)
		background.Sleep(ctx, awaitPause)
	}
	return ctx.Err()
}

// accessFault explains why the namespace could not be looked up, and says whether that lasts until someone acts.
func (t Target) accessFault(err error) (fault diagnosis.Finding, lasting bool) {
	switch {
	case codeOf(err) == codes.NotFound:
		return diagnosis.Finding{
			Check: diagnosis.Namespace, Severity: diagnosis.Fault,
			Message: fmt.Sprintf("--temporal-namespace %q does not exist", t.Namespace), Fix: "create it with a retention of at least 7 days",
		}, true
	case Denied(err):
		return diagnosis.Finding{
			Check: diagnosis.Temporal, Severity: diagnosis.Fault,
			Message: fmt.Sprintf("Temporal at --temporal-address denied access (%v)", err),
			Fix:     "check --temporal-api-key and the client certificate, and that they may use this namespace",
		}, true
	default:
		return diagnosis.Finding{
			Check: diagnosis.Temporal, Severity: diagnosis.Fault,
			Message: fmt.Sprintf("Temporal does not respond (%v)", err),
			Fix:     "check that it is running, and --temporal-address and the --temporal-tls flags",
		}, false
	}
}

func namespaceMissing(err error) bool {
	_, missing := errors.AsType[*serviceerror.NamespaceNotFound](err)
	return missing
}

func (t Target) checkRetention(retention time.Duration) diagnosis.Finding {
	if retention >= t.LongestWait {
		return diagnosis.Finding{
			Check: diagnosis.Namespace, Severity: diagnosis.OK,
			Message: fmt.Sprintf("the namespace %s exists, with a retention of %s", t.Namespace, retention),
		}
	}
	return diagnosis.Finding{
		Check: diagnosis.Namespace, Severity: diagnosis.Warning,
		Message: fmt.Sprintf("the retention of the namespace %s, %s, is shorter than the longest wait between attempts, %s: "+
			"a delivery whose workflow an operator terminates may be attempted again", t.Namespace, retention, t.LongestWait),
		Fix: fmt.Sprintf("temporal operator namespace update --namespace %s --retention %s", t.Namespace, t.LongestWait),
	}
}

func (t Target) checkAttributes(ctx context.Context) []diagnosis.Finding {
	bad, err := t.BadAttributes(ctx)
	if err != nil {
		return []diagnosis.Finding{{
			Check: diagnosis.Attributes, Severity: diagnosis.Warning,
			Message: fmt.Sprintf("the search attributes could not be checked (%v)", err),
			Fix:     "let the key list workflows; until then the Web UI cannot filter deliveries by OrgId or DeliveryStatus",
		}}
	}
	if len(bad) == 0 {
		return []diagnosis.Finding{{Check: diagnosis.Attributes, Severity: diagnosis.OK, Message: "the search attributes are registered"}}
	}
	var findings []diagnosis.Finding
	for _, attribute := range bad {
		findings = append(findings, diagnosis.Finding{
			Check: diagnosis.Attributes, Severity: diagnosis.Warning,
			Message: fmt.Sprintf("the search attribute %s %s: deliveries go on, but the Web UI cannot filter by it", attribute.Name, attribute.Problem),
			Fix: fmt.Sprintf("remove any other of that name, then: temporal operator search-attribute create --namespace %s --name %s --type Keyword",
				t.Namespace, attribute.Name),
		})
	}
	return findings
}

func (t Target) checkTaskQueue(ctx context.Context) diagnosis.Finding {
	described, err := t.Client.WorkflowService().DescribeTaskQueue(ctx, &workflowservice.DescribeTaskQueueRequest{
		Namespace: t.Namespace, TaskQueue: &taskqueue.TaskQueue{Name: t.TaskQueue, Kind: enums.TASK_QUEUE_KIND_NORMAL},
		TaskQueueType: enums.TASK_QUEUE_TYPE_WORKFLOW,
	})
	// Temporal goes on listing a poller for minutes after its last poll.
	pollers := slices.DeleteFunc(described.GetPollers(), func(p *taskqueue.PollerInfo) bool {
		return time.Since(p.GetLastAccessTime().AsTime()) > pollerLife
	})
	ours := slices.DeleteFunc(slices.Clone(pollers), func(p *taskqueue.PollerInfo) bool { return ofAnother(p.GetIdentity(), t.Installation) })

	finding := diagnosis.Finding{Check: diagnosis.TaskQueue, Severity: diagnosis.Warning}
	switch {
	case err != nil:
		finding.Message = fmt.Sprintf("the task queue %s could not be checked (%v)", t.TaskQueue, err)
		finding.Fix = "let the key describe task queues"
	case len(ours) == 0:
		finding.Severity = diagnosis.Fault
		finding.Message = fmt.Sprintf("no worker of this installation polls the task queue %s", t.TaskQueue)
		finding.Fix = "start `postrider worker`, and give every process the same --temporal-task-queue"
	case len(ours) < len(pollers):
		finding.Message = fmt.Sprintf("an installation with another database polls the task queue %s too, which delays retries", t.TaskQueue)
		finding.Fix = "give each installation its own --temporal-task-queue"
	default:
		finding.Severity = diagnosis.OK
		finding.Message = fmt.Sprintf("the task queue %s is polled; workers: %d", t.TaskQueue, len(ours))
	}
	return finding
}
