package snippet_test

import (
	"bytes"
	"encoding/json"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"text/template"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/snippet"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func load(t *testing.T, nameOrFile string) *profile.Format {
	t.Helper()
	p, err := profile.Load(nameOrFile)
	require.NoError(t, err)
	return p.Format
}

// everyFormat returns the built-in formats, the manual's examples, and some that are hard to verify.
func everyFormat(t *testing.T) []*profile.Format {
	t.Helper()
	names := profile.Names()
	for _, pattern := range []string{"../../docs/examples/profiles/*.yaml", "testdata/profiles/*.yaml"} {
		files, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, files)
		names = append(names, files...)
	}
	var formats []*profile.Format
	for _, name := range names {
		formats = append(formats, load(t, name))
	}
	return formats
}

// workspace is a folder of snippets, each in a folder of its own, and the requests to try them on.
type workspace struct {
	dir      string
	folders  []string
	requests []request
}

func newWorkspace(t *testing.T) *workspace {
	t.Helper()
	w := &workspace{dir: t.TempDir()}
	for _, f := range everyFormat(t) {
		s := sender{t: t, format: f, secret: f.NewSecret(), seed: bytes.Repeat([]byte{7}, 32)}
		s.folder = strings.ReplaceAll(f.Name(), "-", "_")
		s.key = s.secret
		w.add(t, s, snippet.WithSecret(f))
		if f.Asymmetric() {
			s.folder += "_public"
			s.key = f.PublicKey(s.seed)
			w.add(t, s, snippet.WithPublicKey(f))
		}
	}

	require.NoError(t, os.CopyFS(w.dir, os.DirFS("testdata")))
	var main bytes.Buffer
	require.NoError(t, template.Must(template.ParseFiles("testdata/run.go.tmpl")).Execute(&main, w.folders))
	require.NoError(t, os.WriteFile(filepath.Join(w.dir, "run.go"), main.Bytes(), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(w.dir, "go.mod"), []byte("module snippets\n\ngo 1.21\n"), 0o600))
	return w
}

func (w *workspace) add(t *testing.T, s sender, snippets []snippet.Snippet) {
	t.Helper()
	require.NoError(t, os.Mkdir(filepath.Join(w.dir, s.folder), 0o700))
	for _, code := range snippets {
		require.NoError(t, os.WriteFile(filepath.Join(w.dir, s.folder, code.FileName), []byte(code.Code), 0o600))
	}
	w.folders = append(w.folders, s.folder)
	w.requests = append(w.requests, s.requests()...)
}

// judge runs one program on all the requests.
func (w *workspace) judge(t *testing.T, requests []request, program string, args ...string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		testkit.Missing(t, program)
	}
	input, err := json.Marshal(requests)
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = w.dir
	cmd.Stdin = bytes.NewReader(input)
	cmd.Stderr = t.Output()
	output, err := cmd.Output()
	require.NoError(t, err)

	var verdicts []bool
	require.NoError(t, json.Unmarshal(output, &verdicts))
	require.Len(t, verdicts, len(requests))
	for i, r := range requests {
		assert.Equal(t, r.genuine, verdicts[i], "%s: %s\n%q", r.Folder, r.what, r.Headers)
	}
}

func TestSnippetsAcceptGenuineRequestsAndNoOthers(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	hasPublicKey := func(r request) bool { return strings.HasSuffix(r.Folder, "_public") }
	t.Run("go", func(t *testing.T) {
		t.Parallel()
		w.judge(t, w.requests, "go", "run", ".")
	})
	t.Run("node", func(t *testing.T) {
		t.Parallel()
		w.judge(t, w.requests, "node", "run.mjs")
	})
	t.Run("python without packages", func(t *testing.T) {
		t.Parallel()
		w.judge(t, slices.DeleteFunc(slices.Clone(w.requests), hasPublicKey), "python3", "-S", "-W", "error", "run.py")
	})
	t.Run("python with cryptography", func(t *testing.T) {
		t.Parallel()
		if exec.CommandContext(t.Context(), "python3", "-c", "import cryptography").Run() != nil {
			testkit.Missing(t, "Python's package cryptography")
		}
		w.judge(t, slices.DeleteFunc(slices.Clone(w.requests), func(r request) bool { return !hasPublicKey(r) }), "python3", "run.py")
	})
}

func TestGoSnippetsAreFormatted(t *testing.T) {
	t.Parallel()
	for _, f := range everyFormat(t) {
		for _, s := range append(snippet.WithSecret(f), snippet.WithPublicKey(f)...) {
			if s.Language == snippet.Go {
				formatted, err := format.Source([]byte(s.Code))
				require.NoError(t, err, s.Code)
				assert.Equal(t, string(formatted), s.Code)
			}
		}
	}
}

func TestOnlyAnAsymmetricFormatHasCodeForAPublicKey(t *testing.T) {
	t.Parallel()
	assert.Nil(t, snippet.WithPublicKey(load(t, "rialto")))
	assert.Len(t, snippet.WithPublicKey(load(t, "standard")), 3)
}

func TestTheCodeWarnsOfAHeaderThatCannotBeTakenApart(t *testing.T) {
	t.Parallel()
	for header, warns := range map[string]bool{
		"{org_id}/{event_id}":      true,
		"{event_type}.{event_id}":  true,
		"{event_type}/{event_id}":  false,
		"{delivery_id}/{event_id}": false,
	} {
		p, err := profile.Parse("acme.yaml", []byte(`{name: acme, format: {body: "{data}",
			headers: {X-Id: "`+header+`", X-Signature: "{signature}"}, signature: {signs: "{event_id}.{body}", encoding: hex}}}`))
		require.NoError(t, err)
		for _, s := range snippet.WithSecret(p.Format) {
			assert.Equal(t, warns, strings.Contains(s.Code, "does not show where a value ends"), "%s in %s", header, s.Title)
		}
	}
}

func TestTheManualShowsTheSnippetsOfTheDefaultFormat(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/receiving.md")
	require.NoError(t, err)
	for _, s := range snippet.WithSecret(load(t, "rialto")) {
		assert.Contains(t, string(page), "\n"+s.Code+"```\n", "the page must have:\n%s", s.Code)
	}
}
