// Package svix tests the routes under /api/v1 through Svix's own clients, and `postrider import svix`.
//
// Each test is written once and run through every client. A small program in testdata makes the calls, and hands
// back what its client decoded, so a field that a client cannot read fails the test.
package svix

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// library is one of Svix's clients.
type library struct {
	name string
	// install returns the command of its driver, which still needs the server's URL.
	install func(*testing.T) *exec.Cmd
	// renamed turns the names of version 1, which the tests use, into its own. It may be nil.
	renamed *strings.Replacer
}

var (
	goLibrary = library{name: "go-1.99.1", install: installGo}
	libraries = []library{
		goLibrary,
		{name: "npm-1.99.1", install: installNode("svix1")},
		{name: "npm-2.8.0", install: installNode("svix2"), renamed: strings.NewReplacer(
			`.updateHeaders"`, `.setHeaders"`, `.update"`, `.upsert"`, `"filterTypes"`, `"eventTypes"`)},
	}
)

func installGo(t *testing.T) *exec.Cmd {
	const module = "testdata/go"
	download(t, "Svix's Go module", module, "go", "mod", "download", "github.com/svix/svix-webhooks", "github.com/google/uuid")
	program := filepath.Join(t.TempDir(), "driver")
	out, err := exec.Command("go", "build", "-C", module, "-o", program, ".").CombinedOutput()
	require.NoError(t, err, "%s", out)
	return exec.Command(program)
}

func installNode(alias string) func(*testing.T) *exec.Cmd {
	return func(t *testing.T) *exec.Cmd {
		for _, program := range []string{"node", "npm"} {
			if _, err := exec.LookPath(program); err != nil {
				testkit.Missing(t, program)
			}
		}
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/node")))
		download(t, "Svix's npm package", dir, "npm", "ci", "--ignore-scripts", "--prefer-offline", "--no-audit", "--fetch-retries=0")
		return exec.Command("node", filepath.Join(dir, "driver.mjs"), alias)
	}
}

// download runs a command that may need the network.
func download(t *testing.T, what, dir, program string, args ...string) {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Logf("%s: %v\n%s", cmd, err, out)
		testkit.Missing(t, what)
	}
}

// sdk calls a server through a library, with one token.
type sdk struct {
	library
	t        *testing.T
	token    string
	calls    *json.Encoder
	outcomes *json.Decoder
}

// start runs the driver until the test ends.
func (l library) start(t *testing.T, driver *exec.Cmd, serverURL string) sdk {
	t.Helper()
	driver.Args = append(driver.Args, serverURL)
	driver.Stderr = os.Stderr
	calls, err := driver.StdinPipe()
	require.NoError(t, err)
	outcomes, err := driver.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, driver.Start())
	t.Cleanup(func() {
		require.NoError(t, calls.Close())
		require.NoError(t, driver.Wait())
	})
	return sdk{library: l, t: t, token: testkit.AdminToken, calls: json.NewEncoder(calls), outcomes: json.NewDecoder(outcomes)}
}

func (s sdk) as(token string) sdk {
	s.token = token
	return s
}

// outcome has the result of a call, or the status and body of the server's refusal, or the client's own failure.
type outcome struct {
	Result  json.RawMessage
	Status  int
	Body    string
	Failure string
}

// try calls a method such as endpoint.create. An argument that starts with a brace is JSON, and any other is text.
func (s sdk) try(method string, args ...string) outcome {
	s.t.Helper()
	encoded := make([]string, len(args))
	for i, arg := range args {
		encoded[i] = arg
		if !strings.HasPrefix(arg, "{") {
			encoded[i] = quote(arg)
		}
	}
	return s.send(method, encoded...)
}

func (s sdk) send(method string, encoded ...string) outcome {
	s.t.Helper()
	call := fmt.Sprintf(`{"token":%q,"method":%q,"args":[%s]}`, s.token, method, strings.Join(encoded, ","))
	require.NoError(s.t, s.calls.Encode(json.RawMessage(s.ownNames(call))))
	var got outcome
	require.NoError(s.t, s.outcomes.Decode(&got))
	return got
}

func (l library) ownNames(text string) string {
	if l.renamed == nil {
		return text
	}
	return l.renamed.Replace(text)
}

// call requires success.
func (s sdk) call(method string, args ...string) result {
	s.t.Helper()
	got := s.try(method, args...)
	require.Empty(s.t, got.Failure, "%s %.200s", method, args)
	require.Zero(s.t, got.Status, "%s %.200s: %s", method, args, got.Body)
	return result{gjson.ParseBytes(got.Result), s}
}

var errorCodes = map[int]string{
	http.StatusUnauthorized:          "authentication_failed",
	http.StatusNotFound:              "not_found",
	http.StatusConflict:              "conflict",
	http.StatusRequestEntityTooLarge: "payload_too_large",
	http.StatusNotImplemented:        "not_implemented",
}

// refused requires a status, with a body in Svix's shape.
func (s sdk) refused(status int, method string, args ...string) {
	s.t.Helper()
	got := s.try(method, args...)
	require.Equal(s.t, status, got.Status, "%s %.200s: %s%s%s", method, args, got.Result, got.Body, got.Failure)
	body := gjson.Parse(got.Body)
	require.NotEmpty(s.t, body.Get("code").Str, got.Body)
	require.NotEmpty(s.t, body.Get("detail").Str, got.Body)
	if code, fixed := errorCodes[status]; fixed {
		require.Equal(s.t, code, body.Get("code").Str)
	}
}

// invalid requires a 422 that locates a field.
func (s sdk) invalid(field, method string, args ...string) {
	s.t.Helper()
	got := s.try(method, args...)
	require.Equal(s.t, http.StatusUnprocessableEntity, got.Status, "%s %.200s: %s%s%s", method, args, got.Result, got.Body, got.Failure)
	detail := gjson.Get(got.Body, "detail.0")
	require.Contains(s.t, detail.Get("loc").Raw, s.ownNames(quote(field)), got.Body)
	require.NotEmpty(s.t, detail.Get("msg").Str, got.Body)
	require.NotEmpty(s.t, detail.Get("type").Str, got.Body)
}

// await repeats a call until the JSON at a gjson path of its result is want.
func (s sdk) await(path, want, method string, args ...string) (got result) {
	s.t.Helper()
	testkit.Await(s.t, fmt.Sprintf("%s of %s to be %s", path, method, want), func() bool {
		got = s.call(method, args...)
		return got.Get(path).Raw == want
	})
	return got
}

// verifies reports whether the library's verifier accepts a request.
func (s sdk) verifies(secret string, request testkit.Request) bool {
	s.t.Helper()
	values := map[string]string{}
	for name := range request.Header {
		values[strings.ToLower(name)] = request.Header.Get(name)
	}
	headers, err := json.Marshal(values)
	require.NoError(s.t, err)
	return s.send("webhook.verify", quote(secret), quote(string(request.Body)), string(headers)).Failure == ""
}

// result is what a library decoded.
type result struct {
	gjson.Result
	sdk sdk
}

func (r result) id() string { return r.Get("id").Str }

func (r result) at(path string) result { return result{r.Get(path), r.sdk} }

// column returns one field of each row of a page.
func (r result) column(field string) []string {
	var values []string
	for _, row := range r.Get("data").Array() {
		values = append(values, row.Get(field).String())
	}
	return values
}

// has requires the members of a JSON object. The libraries differ in whether they keep a null, so it equals absence.
func (r result) has(members string) result {
	r.sdk.t.Helper()
	require.True(r.sdk.t, gjson.Valid(members), members)
	for name, want := range gjson.Parse(r.sdk.ownNames(members)).Map() {
		require.Equal(r.sdk.t, want.Value(), r.Get(name).Value(), "%s of %s", name, r.Raw)
	}
	return r
}

func quote(text string) string {
	encoded, _ := json.Marshal(text) // a string always encodes
	return string(encoded)
}
