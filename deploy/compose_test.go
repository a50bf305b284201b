package deploy

import (
	"maps"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/compose-spec/compose-go/v2/dotenv"
	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/template"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var secrets = []string{"POSTGRES_PASSWORD", "POSTRIDER_ADMIN_TOKEN", "POSTRIDER_ENCRYPTION_KEY"}

// filledExample is .env.example with its secrets filled in.
func filledExample(t *testing.T) types.Mapping {
	t.Helper()
	env, err := dotenv.Read("../.env.example")
	require.NoError(t, err)
	for _, name := range secrets {
		require.Empty(t, env[name], "the example must not come with a secret")
		env[name] = "filled in"
	}
	return env
}

func loadCompose(t *testing.T, env types.Mapping) (*types.Project, error) {
	t.Helper()
	root := testkit.Root(t)
	files := types.ToConfigFiles([]string{filepath.Join(root, "docker-compose.yml")})
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{WorkingDir: root, ConfigFiles: files, Environment: env})
}

func TestComposeNeedsEverySecret(t *testing.T) {
	t.Parallel()
	for _, name := range secrets {
		env := filledExample(t)
		env[name] = ""
		_, err := loadCompose(t, env)
		assert.ErrorContains(t, err, name)
	}
}

func TestTheExampleHasJustTheVariablesThatComposeReads(t *testing.T) {
	t.Parallel()
	used := template.ExtractVariables(map[string]any{"file": read(t, "../docker-compose.yml")}, template.DefaultPattern)
	assert.Equal(t, slices.Sorted(maps.Keys(used)), slices.Sorted(maps.Keys(filledExample(t))))
}

func TestComposeOpensNothingButTheAPIToTheNetwork(t *testing.T) {
	t.Parallel()
	env := filledExample(t)
	env["API_BIND"] = "0.0.0.0"
	project, err := loadCompose(t, env)
	require.NoError(t, err)
	var published []string
	for name, service := range project.Services {
		for _, port := range service.Ports {
			published = append(published, name+" "+port.HostIP+":"+port.Published)
		}
	}
	assert.ElementsMatch(t, []string{"api 0.0.0.0:8080", "temporal 127.0.0.1:8233"}, published)
}

func TestComposeServicesHaveHealthChecksAndValidArguments(t *testing.T) {
	t.Parallel()
	project, err := loadCompose(t, filledExample(t))
	require.NoError(t, err)
	require.Equal(t, []string{"api", "postgres", "temporal", "worker"}, project.ServiceNames())
	for name, service := range project.Services {
		require.NotNil(t, service.HealthCheck, name)
		assert.NotEmpty(t, service.HealthCheck.Test, name)
		assertNoRegistry(t, service.Image)
		if name == "postgres" {
			continue
		}
		assert.FileExists(t, filepath.Join(service.Build.Context, service.Build.Dockerfile))
		assertAccepted(t, service.Command, slices.Collect(maps.Keys(service.Environment)))
		assertOutlastsAnAttempt(t, time.Duration(*service.StopGracePeriod))
	}
}
