package sourcetest

import (
	"context"
	"sync/atomic"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/testkit"
)

var tests = []struct {
	name string
	run  func(*fixture)
}{
	{"every format becomes an event", everyFormat},
	{"a bad message is kept and holds up no other", badMessages},
	{"two workers keep the order and make no second event", twoWorkers},
	{"a worker that dies before its commit loses nothing", func(f *fixture) { killedWorker(f, false) }},
	{"a worker that dies after its commit makes no second event", func(f *fixture) { killedWorker(f, true) }},
	{"the broker restarts midway", brokerRestart},
}

func everyFormat(f *fixture) {
	const attributes = `"source":"shop","id":"7d4f3b1e-0c52-4a8e-9b1a-3f6e5d2c1b0a",`
	f.Send(
		numbered(0),
		message(`{"specversion":"1.0",`+attributes+`"type":"`+testkit.EventType+`","orgid":"`+org+`","data":{"n":1}}`, nil),
		message(`{"n":2}`, map[string]string{"ce_specversion": "1.0", "ce_id": "2", "ce_source": "shop", "ce_type": testkit.EventType, "ce_orgid": org}),
		message(`{"version":"0",`+attributes+`"detail-type":"`+testkit.EventType+`","detail":{"org_id":"`+org+`","n":3}}`, nil),
	)
	finding := f.source.Diagnose(f.t.Context())
	require.Equal(f.t, diagnosis.OK, finding.Severity, finding.Message)
	f.start(f.source.Broker)
	f.awaitStored(4)
	require.Empty(f.t, f.bad())
}

func badMessages(f *fixture) {
	stranger := message(testkit.Event(`{}`, `"org_id":"cus_unknown"`), nil)
	f.Send(numbered(0), message("not JSON", nil), numbered(1), stranger, numbered(2))
	f.start(f.source.Broker)
	f.awaitStored(3)
	f.await("the bad messages", func() bool { return len(f.bad()) == 2 })
	reasons := f.bad()[0].Reason + f.bad()[1].Reason
	require.Contains(f.t, reasons, "not valid JSON")
	require.Contains(f.t, reasons, "names no organization")
}

func twoWorkers(f *fixture) {
	f.start(f.source.Broker)
	f.start(f.source.Broker)
	for first := 0; first < 60; first += 10 {
		f.sendNumbered(first, first+10)
	}
	f.awaitStored(60)
}

// killedWorker ends a connection with nothing acknowledged, which is all that a broker sees of a killed process.
func killedWorker(f *fixture, committed bool) {
	f.sendNumbered(0, 5)
	dying := &watchedBroker{Broker: f.source.Broker, freezeInFetch: !committed, freezeInAck: committed}
	first := f.start(dying)
	f.await("the first worker to hold messages", dying.frozen.Load)
	first.Stop()
	if !committed {
		require.Empty(f.t, f.stored())
	}

	f.sendNumbered(5, 10)
	next := &watchedBroker{Broker: f.source.Broker}
	f.start(next)
	f.await("every message to come, and be acknowledged", func() bool { return next.acknowledged() == 10 })
	f.awaitStored(10)
	require.Empty(f.t, f.bad())
}

func brokerRestart(f *fixture) {
	f.sendNumbered(0, 5)
	stopped, markStopped := context.WithCancel(f.t.Context())
	defer markStopped()
	var committed atomic.Bool
	consumer := f.start(&watchedBroker{Broker: f.source.Broker, beforeAck: func() {
		committed.Store(true)
		<-stopped.Done()
	}})
	f.await("the first commit", committed.Load)
	require.False(f.t, consumer.Failing())

	f.Stop()
	markStopped()
	f.await("the outage to show", consumer.Failing)
	checking, cancel := context.WithTimeout(f.t.Context(), source.MaxWait/2)
	defer cancel()
	require.Equal(f.t, diagnosis.Fault, f.source.Diagnose(checking).Severity)

	f.Start()
	f.sendNumbered(5, 10)
	f.awaitStored(10)
	f.await("the consumer to be healthy", func() bool { return !consumer.Failing() })
	require.Empty(f.t, f.bad())
}
