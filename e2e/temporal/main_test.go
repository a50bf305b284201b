// Package temporal tests the built binary against a stock Temporal that is misconfigured, shared, denied or gone.
package temporal

import (
	"flag"
	"log"
	"log/slog"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	sdklog "go.temporal.io/sdk/log"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var quiet = slog.New(slog.DiscardHandler)

func TestMain(m *testing.M) {
	// The cases mostly wait for timeouts, so more of them than there are cores run at once.
	if err := flag.Set("test.parallel", "8"); err != nil {
		log.Fatal(err)
	}
	testkit.Main(m)
}

// TestOnAStockTemporal gives each case a namespace of its own, on one server.
func TestOnAStockTemporal(t *testing.T) {
	t.Parallel()
	cases := map[string]func(*testing.T, site){
		"a missing attribute stops nothing":            missingAttribute,
		"the first release's attributes stay in use":   attributesOfTheFirstRelease,
		"an attribute of another type stops nothing":   mistypedAttribute,
		"failing workflow tasks are logged and cured":  failingTasks,
		"an outage shows, and delivery resumes":        outage,
		"a new task queue strands no retry":            retriesOnANewTaskQueue,
		"a new task queue strands no first attempt":    firstAttemptsOnANewTaskQueue,
		"installations share a namespace":              sharedNamespace,
		"installations share a task queue":             sharedTaskQueue,
		"a worker is ready exactly when it can work":   readiness,
		"a short retention is the only warning":        shortRetention,
		"a delivery that cannot start holds up nobody": unstartableDelivery,
		"diagnosis names each fault":                   diagnoses,
	}
	namespaces := map[string]string{}
	var args []string
	for name := range cases {
		namespaces[name] = "case" + strconv.Itoa(len(namespaces))
		args = append(args, "--namespace", namespaces[name])
	}
	server := testkit.NewTemporal(t, args...)
	for name, test := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := site{t: t, address: server.Address(), namespace: namespaces[name]}
			var err error
			s.temporal, err = client.NewLazyClient(client.Options{
				HostPort: s.address, Namespace: s.namespace, Logger: sdklog.NewStructuredLogger(quiet),
			})
			require.NoError(t, err)
			t.Cleanup(s.temporal.Close)
			test(t, s)
		})
	}
}

// site is a namespace, and an operator's client for it.
type site struct {
	t                  *testing.T
	address, namespace string
	temporal           client.Client
}

// through returns the site as reached at another address.
func (s site) through(address string) site {
	s.address = address
	return s
}

func (s site) prepare(command string, args ...string) *testkit.Server {
	return testkit.NewServer(s.t, command, slices.Concat([]string{"--temporal-address", s.address, "--temporal-namespace", s.namespace}, args)...)
}

func (s site) start(command string, args ...string) *testkit.Server {
	return s.prepare(command, args...).Up()
}

func (s site) addAttributes(kind enums.IndexedValueType, names ...string) {
	attributes := map[string]enums.IndexedValueType{}
	for _, name := range names {
		attributes[name] = kind
	}
	_, err := s.temporal.OperatorService().AddSearchAttributes(s.t.Context(),
		&operatorservice.AddSearchAttributesRequest{Namespace: s.namespace, SearchAttributes: attributes})
	require.NoError(s.t, err)
}

func (s site) workflow(id string) *workflow.WorkflowExecutionInfo {
	described, _ := s.temporal.DescribeWorkflowExecution(s.t.Context(), id, "")
	return described.GetWorkflowExecutionInfo()
}

func (s site) awaitClosed(id string) {
	s.t.Helper()
	testkit.Await(s.t, id+" to close", func() bool { return s.workflow(id).GetCloseTime() != nil })
}

// awaitSchedule waits until a schedule starts its workflows on a task queue.
func (s site) awaitSchedule(id, taskQueue string) client.ScheduleHandle {
	s.t.Helper()
	schedule := s.temporal.ScheduleClient().GetHandle(s.t.Context(), id)
	testkit.Await(s.t, id+" to use "+taskQueue, func() bool {
		described, err := schedule.Describe(s.t.Context())
		return err == nil && described.Schedule.Action.(*client.ScheduleWorkflowAction).TaskQueue == taskQueue
	})
	return schedule
}

func awaitProbe(t *testing.T, server *testkit.Server, path string, status int) (answer testkit.Answer) {
	t.Helper()
	testkit.Await(t, path+" to be "+strconv.Itoa(status), func() bool {
		answer = server.Do("GET", path, "")
		return answer.Status == status
	})
	return answer
}

// setSchedule replaces the retry schedule for the next start. A second flag would add to the first.
func setSchedule(server *testkit.Server, waits string) {
	server.Env = append(server.Env, "POSTRIDER_RETRY_SCHEDULE="+waits)
}

func emptyEvent(int) string { return testkit.Event(`{}`) }
