package deploy

import (
	"regexp"
	"strings"
	"testing"

	"github.com/moby/buildkit/frontend/dockerfile/instructions"
	"github.com/moby/buildkit/frontend/dockerfile/linter"
	"github.com/moby/buildkit/frontend/dockerfile/parser"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func stages(t *testing.T) (build, final instructions.Stage) {
	t.Helper()
	parsed, err := parser.Parse(strings.NewReader(read(t, "Dockerfile")))
	require.NoError(t, err)
	require.Empty(t, parsed.Warnings)
	all, _, err := instructions.Parse(parsed.AST, linter.New(&linter.Config{}))
	require.NoError(t, err)
	require.Len(t, all, 2)
	return all[0], all[1]
}

// last returns a stage's last instruction of a kind, which is the one that takes effect.
func last[T instructions.Command](t *testing.T, stage instructions.Stage) (found T) {
	t.Helper()
	for _, command := range stage.Commands {
		if match, ok := command.(T); ok {
			found = match
		}
	}
	require.NotNil(t, found)
	return found
}

func TestTheImageIsBuiltLikeARelease(t *testing.T) {
	t.Parallel()
	build, _ := stages(t)
	version := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, "../go.mod"))[1]
	assert.Equal(t, "golang:"+version+"-alpine", build.BaseName, "the image's Go fetches no newer toolchain")
	assert.Subset(t, strings.Fields(last[*instructions.RunCommand](t, build).CmdLine[0]), []string{"CGO_ENABLED=0", "-trimpath", "./cmd/postrider"})
}

func TestTheImageRunsAServerWithoutRoot(t *testing.T) {
	t.Parallel()
	_, final := stages(t)
	assertNoRegistry(t, final.BaseName)
	assert.Regexp(t, `^[1-9]\d*:[1-9]\d*$`, last[*instructions.UserCommand](t, final).User)
	entrypoint := last[*instructions.EntrypointCommand](t, final)
	assert.False(t, entrypoint.PrependShell, "a shell would swallow SIGTERM")
	assert.EqualValues(t, []string{"postrider"}, entrypoint.CmdLine)
	assertAccepted(t, last[*instructions.CmdCommand](t, final).CmdLine, nil)
}

func TestTheBuildContextHasTheSourceAndNoSecrets(t *testing.T) {
	t.Parallel()
	ignored := strings.Split(read(t, "../.dockerignore"), "\n")
	assert.Subset(t, ignored, []string{"**/.env", "**/postrider-data"})
	const module = "github.com/postrider-dev/postrider/"
	for _, imported := range strings.Fields(run(t, "go", "list", "-deps", "../cmd/postrider")) {
		if path, ours := strings.CutPrefix(imported, module); ours {
			folder, _, _ := strings.Cut(path, "/")
			assert.NotContains(t, ignored, folder, "the binary needs %s", path)
		}
	}
}
