package compose

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/compose-spec/compose-go/v2/dotenv"
	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// stack stands in for Docker: each port of each container becomes a port on loopback.
type stack struct {
	t         *testing.T
	project   *types.Project
	addresses map[containerPort]string
	// running has nil for Postgres.
	running map[string]*testkit.Process
}

type containerPort struct{ service, port string }

// newStack reads the compose file with .env.example, to which it adds env.
func newStack(t *testing.T, env map[string]string) *stack {
	t.Helper()
	root := testkit.Root(t)
	example, err := dotenv.Read(filepath.Join(root, ".env.example"))
	require.NoError(t, err)
	maps.Copy(example, env)
	files := types.ToConfigFiles([]string{filepath.Join(root, "docker-compose.yml")})
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{WorkingDir: root, ConfigFiles: files, Environment: example})
	require.NoError(t, err)
	return &stack{t, project, map[containerPort]string{}, map[string]*testkit.Process{}}
}

func (s *stack) address(service, port string) string {
	key := containerPort{service, port}
	if s.addresses[key] == "" {
		s.addresses[key] = testkit.FreeAddress(s.t)
	}
	return s.addresses[key]
}

// published returns the URL of the port that a service publishes.
func (s *stack) published(service string) string {
	return "http://" + s.address(service, fmt.Sprint(s.project.Services[service].Ports[0].Target))
}

var hostPort = regexp.MustCompile(`([\w.-]+):(\d+)\b`)

// onLoopback rewrites the addresses in text, as a service's container would see them.
func (s *stack) onLoopback(service, text string) string {
	return hostPort.ReplaceAllStringFunc(text, func(address string) string {
		part := hostPort.FindStringSubmatch(address)
		if part[1] == "0.0.0.0" || part[1] == "127.0.0.1" {
			return s.address(service, part[2])
		}
		require.Contains(s.t, s.project.ServiceNames(), part[1])
		return s.address(part[1], part[2])
	})
}

// up starts a service after those that it depends on, and waits for its own health check.
func (s *stack) up(name string) {
	if _, started := s.running[name]; started {
		return
	}
	service := s.project.Services[name]
	for dependency := range service.DependsOn {
		s.up(dependency)
	}
	if service.Build == nil {
		s.upPostgres(service)
		return
	}
	process := testkit.Command(s.t)
	// A container with a read-only file system has nowhere for temporary files.
	process.Env = []string{"TMPDIR=" + filepath.Join(process.Dir, "missing")}
	for _, arg := range service.Command {
		process.Args = append(process.Args, s.onLoopback(name, arg))
	}
	for variable, value := range service.Environment {
		process.Env = append(process.Env, variable+"="+s.onLoopback(name, *value))
	}
	process.Start()
	s.running[name] = process

	check := service.HealthCheck.Test
	probe, err := url.Parse(s.onLoopback(name, check[len(check)-1]))
	require.NoError(s.t, err)
	testkit.Await(s.t, name+" to be healthy", func() bool {
		answer, err := testkit.NewAPI(s.t, "http://"+probe.Host, "").Try(http.MethodGet, probe.Path, "")
		return err == nil && answer.Status == http.StatusOK
	})
}

// upPostgres does what the image does with its variables: it makes the user and the database, and demands the password.
func (s *stack) upPostgres(service types.ServiceConfig) {
	t, server := s.t, testkit.NewPostgres(s.t)
	user, database := *service.Environment["POSTGRES_USER"], *service.Environment["POSTGRES_DB"]
	admin, err := pgx.Connect(t.Context(), server.URL("postgres"))
	require.NoError(t, err)
	defer admin.Close(t.Context())

	var rules string
	require.NoError(t, admin.QueryRow(t.Context(), "SHOW hba_file").Scan(&rules))
	require.NoError(t, os.WriteFile(rules, []byte("host all all 127.0.0.1/32 scram-sha-256\n"), 0o600))
	for _, statement := range []string{
		fmt.Sprintf("CREATE USER %s PASSWORD '%s'", user, *service.Environment["POSTGRES_PASSWORD"]),
		fmt.Sprintf("CREATE DATABASE %s OWNER %s", database, user),
		"SELECT pg_reload_conf()",
	} {
		_, err := admin.Exec(t.Context(), statement)
		require.NoError(t, err)
	}
	testkit.Await(t, "Postgres to ask for passwords", func() bool { return testkit.Exec(server.URL("postgres"), "SELECT 1") != nil })
	s.addresses[containerPort{service.Name, "5432"}] = fmt.Sprintf("%s:%d", admin.Config().Host, admin.Config().Port)
	s.running[service.Name] = nil
}
