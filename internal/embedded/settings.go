package embedded

import (
	"time"

	"go.temporal.io/server/common/dynamicconfig"
)

// settings fits Temporal, whose defaults are for a cluster, to a share of one machine.
func settings(untuned bool) dynamicconfig.StaticClient {
	s := dynamicconfig.StaticClient{}
	set(s, dynamicconfig.EnableEagerWorkflowStart, true)
	// Polls are cut off at once when we stop, since our own worker has stopped already.
	set(s, dynamicconfig.FrontendShutdownDrainDuration, time.Duration(0))
	set(s, dynamicconfig.MatchingShutdownDrainDuration, time.Duration(0))
	// Temporal would report on this server to its makers, at the start and then daily.
	set(s, dynamicconfig.EnableServerVersionCheck, false)
	if untuned {
		return s
	}
	set(s, dynamicconfig.MatchingNumTaskqueueReadPartitions, 1)
	set(s, dynamicconfig.MatchingNumTaskqueueWritePartitions, 1)
	// Hundreds of workers would only queue for the database, ahead of publishers in the scheduler.
	set(s, dynamicconfig.VisibilityProcessorSchedulerWorkerCount, 16)
	set(s, dynamicconfig.TransferProcessorSchedulerWorkerCount, 16)
	set(s, dynamicconfig.TimerProcessorSchedulerWorkerCount, 16)
	set(s, dynamicconfig.ReplicationProcessorSchedulerWorkerCount, 1)
	set(s, dynamicconfig.ReplicationLowPriorityProcessorSchedulerWorkerCount, 1)
	// Visibility runs a fraction of a second behind. Most workflows have closed by then, and are written once and not twice.
	set(s, dynamicconfig.VisibilityProcessorMaxPollRPS, 4)
	set(s, dynamicconfig.VisibilityTaskBatchSize, 250)
	// The default keeps 128,000 workflows in memory, long closed ones included. Each is read
	// once more 10 s after its start, for its task's timeout, so this serves 300 a second.
	set(s, dynamicconfig.HistoryCacheHostLevelMaxSize, 3072)
	set(s, dynamicconfig.EventsCacheMaxSizeBytes, 256<<10)
	set(s, dynamicconfig.XDCCacheMaxSizeBytes, 1<<20)
	return s
}

func set[T any](s dynamicconfig.StaticClient, setting interface{ Key() dynamicconfig.Key }, value T) {
	s[setting.Key()] = value
}
