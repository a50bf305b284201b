package e2e

import (
	"archive/zip"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// Each archive in testdata holds what a release stored, with Temporal's state, and a manifest.
// None may ever be changed: every later release must open them all.

var recordAs = flag.String("record", "", "store this release's databases and workflow histories in testdata, under this name")

// manifest says what a stored database holds, and how the API must still respond.
type manifest struct {
	Token, Endpoint, Secret string
	// Event was published with the Idempotency-Key "kept", and got Receipt.
	Event, Receipt string
	// OwnEvent has own ids and channels, and got OwnReceipt. Reader is a read-only token. Format 1 has none of them.
	OwnEvent, OwnReceipt, Reader string
	// Waiting has a workflow with this run id on a timer, and Behind is next with the same ordering key.
	Waiting, RunID, Behind string
	// Responses are by route.
	Responses map[string]json.RawMessage `json:"Answers"`
}

const (
	manifestFile = "keepsake.json"
	dumpFile     = "postgres.sql"
)

// storedArgs keep the stored deliveries from being purged or exhausted, however long ago they were made.
var storedArgs = []string{"--retention=0", "--retry-schedule=144h,144h,144h"}

func TestEveryStoredFormatOpensWhole(t *testing.T) {
	t.Parallel()
	archives, err := filepath.Glob("testdata/*.zip")
	require.NoError(t, err)
	require.NotEmpty(t, archives)
	for _, archive := range archives {
		t.Run(filepath.Base(archive), func(t *testing.T) {
			t.Parallel()
			dir, database := restore(t, archive)
			var kept manifest
			require.NoError(t, json.Unmarshal(readAll(t, filepath.Join(dir, manifestFile)), &kept))
			checkStored(t, kept, append([]string{"--data-dir", dir, "--database-url", database}, storedArgs...))
		})
	}
}

// restore returns an archive's data directory, and its database's URL if that is Postgres.
func restore(t *testing.T, archive string) (dir, database string) {
	dir = t.TempDir()
	stored, err := zip.OpenReader(archive)
	require.NoError(t, err)
	defer stored.Close()
	require.NoError(t, os.CopyFS(dir, stored))
	if strings.Contains(archive, "postgres") {
		database = testkit.Database(t)
		runScript(t, filepath.Join(dir, dumpFile), database)
	}
	return dir, database
}

func runScript(t *testing.T, path, database string) {
	runPostgres(t, "psql", "--quiet", "--set=ON_ERROR_STOP=1", "--file", path, database)
}

func checkStored(t *testing.T, kept manifest, args []string) {
	// First without Temporal, so that no timer that has come due changes the records.
	frozen := testkit.NewServer(t, "serve", append(args, "--temporal-address=127.0.0.1:1")...)
	frozen.Start()
	frozen.AwaitOutput("reaching Temporal")
	require.NotEmpty(t, kept.Responses)
	for route, old := range kept.Responses {
		now := frozen.As(kept.Token).Get(route).Body
		require.Empty(t, differences(route, gjson.ParseBytes(old), gjson.Parse(now)), "from %s to %s", old, now)
	}
	requireRepeat(t, frozen.With("Idempotency-Key", "kept"), kept.Event, kept.Receipt)
	if kept.OwnEvent != "" {
		requireRepeat(t, frozen.API, kept.OwnEvent, kept.OwnReceipt)
		frozen.As(kept.Reader).Get("webhooks/main")
		frozen.As(kept.Reader).Do("DELETE", "webhooks/main", "").Refuses(403, "read-only")
	}
	frozen.Stop()

	server, receiver := testkit.Serve(t, args...), testkit.NewReceiver(t, 200)
	org := server.As(kept.Token)
	org.Patch(kept.Endpoint, `{"url":"`+receiver.URL+`"}`)
	// By its run id, so that no new workflow can stand in for the stored one.
	stored := operate(t, server.Temporal)
	if err := stored.SignalWorkflow(t.Context(), "delivery-"+kept.Waiting, kept.RunID, "retry", nil); err != nil {
		t.Logf("its timer was quicker: %v", err)
	}
	require.NoError(t, stored.GetWorkflow(t.Context(), "delivery-"+kept.Waiting, kept.RunID).Get(t.Context(), nil))
	org.AwaitStatus(kept.Behind, "success")
	for _, request := range receiver.Await(2) {
		require.NoError(t, oracle.Verify("rialto", kept.Secret, request.Header, request.Body))
		require.Equal(t, "kept", request.Header.Get("X-Key"))
	}

	// The first worker has registered the attributes that the stored namespace lacked. Temporal takes them a moment later.
	testkit.Await(t, "a workflow that has its event's id", func() bool {
		delivery := server.Publish(`{}`, `"org_id":"`+org.Get("org").Text("id")+`"`)
		workflow := org.AwaitStatus(delivery, "success").Text("workflow_id")
		described, err := stored.DescribeWorkflowExecution(t.Context(), workflow, "")
		require.NoError(t, err)
		return described.GetWorkflowExecutionInfo().GetSearchAttributes().GetIndexedFields()["EventId"] != nil
	})
}

func requireRepeat(t *testing.T, api testkit.API, event, receipt string) {
	again := api.Post("events", event).Is(202).Body
	require.Empty(t, differences("", gjson.Parse(receipt), gjson.Parse(again)), "from %s to %s", receipt, again)
}

// differences returns the paths at which a response has lost or changed something. It may have gained fields.
func differences(path string, old, now gjson.Result) (paths []string) {
	switch {
	case !now.Exists() || old.Type != now.Type || old.IsArray() != now.IsArray():
		return []string{path}
	case old.IsObject():
		fields := now.Map()
		for name, value := range old.Map() {
			paths = append(paths, differences(path+"."+name, value, fields[name])...)
		}
	case old.IsArray():
		items := now.Array()
		if len(items) != len(old.Array()) {
			return []string{path}
		}
		for i, value := range old.Array() {
			paths = append(paths, differences(fmt.Sprint(path, ".", i), value, items[i])...)
		}
	case old.String() != now.String():
		return []string{path}
	}
	return paths
}

func TestAResponseMayOnlyGainFields(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		old, now string
		want     []string
	}{
		{`{"a":null,"b":[],"c":{}}`, `{"c":{"new":1},"b":[],"a":null,"new":2}`, nil},
		{`{"a":[{"b":1}]}`, `{"a":[{"b":1,"new":2}]}`, nil},
		{`{"a":null,"b":[],"c":{}}`, `{}`, []string{".a", ".b", ".c"}},
		{`{"a":[],"b":{}}`, `{"a":null,"b":null}`, []string{".a", ".b"}},
		{`{"a":[],"b":{}}`, `{"a":{},"b":[]}`, []string{".a", ".b"}},
		{`{"a":null,"b":0,"c":false}`, `{"a":"","b":"0","c":true}`, []string{".a", ".b", ".c"}},
		{`{"a":[1],"b":[1]}`, `{"a":1,"b":[1,2]}`, []string{".a", ".b"}},
		{`{"a":[{"b":null,"c":"x"}]}`, `{"a":[{"c":"y"}]}`, []string{".a.0.b", ".a.0.c"}},
		{`{"a":9007199254740993}`, `{"a":9007199254740992}`, []string{".a"}},
	} {
		require.ElementsMatch(t, c.want, differences("", gjson.Parse(c.old), gjson.Parse(c.now)), "from %s to %s", c.old, c.now)
	}
}

func runPostgres(t *testing.T, program string, args ...string) {
	out, err := exec.Command(testkit.PostgresProgram(t, program), args...).CombinedOutput()
	require.NoError(t, err, "%s", out)
}

// TestThisReleaseOpensWhatItStores also makes the archives, when asked with -record.
func TestThisReleaseOpensWhatItStores(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, database string) {
		args := append([]string{"--database-url", database}, storedArgs...)
		server := testkit.Serve(t, args...)
		kept := fill(t, server)
		server.Stop()
		if *recordAs != "" {
			archive(t, kept, server.DataDir, database)
		}
		checkStored(t, kept, append(args, "--data-dir", server.DataDir))
	})
}

func fill(t *testing.T, server *testkit.Server) manifest {
	id, org := server.NewOrg(`"audiences":["partners"]`, `"external_id":"cus_1"`, `"metadata":{"plan":"pro"}`)
	server.Do("PUT", "event-types/own.type", `{"description":"Ours","schema":{"type":"object"},"audience":"partners"}`).Is(200)
	ordered := org.Register("http://127.0.0.1:1/", `"ordered":true`, `"headers":{"X-Key":"kept"}`, `"eventTypes":["kyc.*"]`, `"external_id":"main"`)
	org.Register("http://127.0.0.1:1/", `"channels":["us"]`, `"metadata":{"team":"a"}`)
	other := org.Register(testkit.NewReceiver(t, 200).URL, `"format":"standard"`, `"asymmetric":true`, `"filter":"has(data.n)"`, `"transform":"[data.n]"`)
	org.Post("webhooks/"+other.ID+"/rotate-secret", `{"overlap_seconds":60}`).Is(200)

	kept := manifest{Token: org.Token, Endpoint: ordered.ID, Secret: ordered.Secret, Responses: map[string]json.RawMessage{}}
	kept.Event = testkit.Event(`{"n": 1.10,"s":"\u0000"}`, `"org_id":"`+id+`"`)
	receipt := server.With("Idempotency-Key", "kept").Post("events", kept.Event).Is(202)
	kept.Receipt = receipt.Body
	kept.Waiting = receipt.Text("delivery_ids.0")
	kept.OwnEvent = `{"event_type":"own.type","data":{},"org_id":"cus_1","event_id":"evt_1","channels":["eu"]}`
	kept.OwnReceipt = server.Post("events", kept.OwnEvent).Is(202).Body
	kept.Reader = server.Post("tokens", `{"role":"org","org_id":"cus_1","read_only":true}`).Is(201).Text("token")
	kept.Behind = server.Publish(`{}`, `"org_id":"`+id+`"`)
	org.AwaitStatus(kept.Waiting, "failed")
	org.AwaitStatus(receipt.Text("delivery_ids.1"), "success")
	replay := "replays/" + org.Post("webhooks/"+other.ID+"/replay", `{"since":"2020-01-01","which":"all"}`).Text("id")
	org.AwaitField(replay, "status", "completed")

	temporal := operate(t, server.Temporal)
	temporal.awaitFound("DeliveryStatus='failed'", 1)
	kept.RunID = temporal.GetWorkflow(t.Context(), "delivery-"+kept.Waiting, "").GetRunID()
	for _, route := range []string{"org", "webhooks", "events", "event-types", replay, "deliveries/" + kept.Waiting, "deliveries/" + receipt.Text("delivery_ids.1")} {
		kept.Responses[route] = json.RawMessage(org.Get(route).Body)
	}
	return kept
}

func archive(t *testing.T, kept manifest, dir, database string) {
	text, err := json.MarshalIndent(kept, "", " ")
	require.NoError(t, err)
	require.NoError(t, os.MkdirAll(dir, 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, manifestFile), text, 0o600))
	if database != "" {
		runPostgres(t, "pg_dump", "--no-owner", "--file", filepath.Join(dir, dumpFile), database)
	}
	file := createNew(t, filepath.Join("testdata", *recordAs+"-"+filepath.Base(t.Name())+".zip"))
	writer := zip.NewWriter(file)
	require.NoError(t, writer.AddFS(os.DirFS(dir)))
	require.NoError(t, writer.Close())
}

func createNew(t *testing.T, path string) *os.File {
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o644)
	require.NoError(t, err, "what a release stored is never replaced")
	t.Cleanup(func() { require.NoError(t, file.Close()) })
	return file
}
