package deploy

import (
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer/json"
)

// manifests decodes every manifest strictly, and returns those of one kind.
func manifests[T runtime.Object](t *testing.T) (found []T) {
	t.Helper()
	scheme, kinds := runtime.NewScheme(), runtime.NewSchemeBuilder(apps.AddToScheme, core.AddToScheme, networking.AddToScheme, policy.AddToScheme)
	require.NoError(t, kinds.AddToScheme(scheme))
	decoder := json.NewSerializerWithOptions(json.DefaultMetaFactory, scheme, scheme, json.SerializerOptions{Yaml: true, Strict: true})
	files, err := filepath.Glob("kubernetes/*.yaml")
	require.NoError(t, err)
	for _, file := range files {
		documents := strings.Split(read(t, file), "---\n")
		require.Empty(t, documents[0], "%s must start with ---, since the docs join the files", file)
		for _, document := range documents[1:] {
			object, _, err := decoder.Decode([]byte(document), nil, nil)
			require.NoError(t, err, file)
			if match, ok := object.(T); ok {
				found = append(found, match)
			}
		}
	}
	require.NotEmpty(t, found)
	return found
}

// assertListens requires that the container has a port of this name, and is told to listen on it.
func assertListens(t *testing.T, container core.Container, name string) {
	t.Helper()
	at := slices.IndexFunc(container.Ports, func(port core.ContainerPort) bool { return port.Name == name })
	require.GreaterOrEqual(t, at, 0, "%s has no port %q", container.Name, name)
	assert.Regexp(t, `listen=(0\.0\.0\.0)?:`+strconv.Itoa(int(container.Ports[at].ContainerPort))+`\b`, strings.Join(container.Args, " "))
}

func TestTheBinaryAcceptsEachPodsArguments(t *testing.T) {
	t.Parallel()
	config, docs := manifests[*core.ConfigMap](t)[0], read(t, "../docs/deploying.md")
	for _, deployment := range manifests[*apps.Deployment](t) {
		container := deployment.Spec.Template.Spec.Containers[0]
		var variables []string
		for _, source := range container.EnvFrom {
			require.Equal(t, config.Name, source.ConfigMapRef.Name)
			variables = slices.AppendSeq(variables, maps.Keys(config.Data))
		}
		for _, variable := range container.Env {
			variables = append(variables, variable.Name)
			if variable.ValueFrom != nil {
				assert.Contains(t, docs, "--from-literal="+variable.ValueFrom.SecretKeyRef.Key+"=")
			}
		}
		assertAccepted(t, container.Args, variables)
		assertNoRegistry(t, container.Image)
	}
}

func TestPodsAreProbedConfinedAndGivenTimeToStop(t *testing.T) {
	t.Parallel()
	for _, deployment := range manifests[*apps.Deployment](t) {
		t.Run(deployment.Name, func(t *testing.T) {
			pod := deployment.Spec.Template.Spec
			container := pod.Containers[0]
			for path, probe := range map[string]*core.Probe{"/healthz": container.LivenessProbe, "/readyz": container.ReadinessProbe} {
				require.NotNil(t, probe)
				if probe.HTTPGet == nil {
					assertListens(t, container, probe.TCPSocket.Port.StrVal)
					continue
				}
				assert.Equal(t, path, probe.HTTPGet.Path)
				assertListens(t, container, probe.HTTPGet.Port.StrVal)
			}
			assert.Equal(t, container.LivenessProbe.ProbeHandler, container.StartupProbe.ProbeHandler)
			assert.True(t, *pod.SecurityContext.RunAsNonRoot)
			assert.Equal(t, &core.SecurityContext{
				AllowPrivilegeEscalation: new(false), ReadOnlyRootFilesystem: new(true), Capabilities: &core.Capabilities{Drop: []core.Capability{"ALL"}},
			}, container.SecurityContext)
			assertOutlastsAnAttempt(t, time.Duration(*pod.TerminationGracePeriodSeconds)*time.Second)
		})
	}
}

func TestSelectorsFindTheirOwnPods(t *testing.T) {
	t.Parallel()
	deployments := manifests[*apps.Deployment](t)
	selected := func(name string, selector labels.Set) core.Container {
		found := slices.DeleteFunc(slices.Clone(deployments), func(d *apps.Deployment) bool {
			return !selector.AsSelector().Matches(labels.Set(d.Spec.Template.Labels))
		})
		require.Len(t, found, 1, name)
		require.Equal(t, name, found[0].Name)
		return found[0].Spec.Template.Spec.Containers[0]
	}
	for _, deployment := range deployments {
		selected(deployment.Name, deployment.Spec.Selector.MatchLabels)
	}
	for _, budget := range manifests[*policy.PodDisruptionBudget](t) {
		selected(budget.Name, budget.Spec.Selector.MatchLabels)
	}
	for _, fence := range manifests[*networking.NetworkPolicy](t) {
		assertListens(t, selected(fence.Name, fence.Spec.PodSelector.MatchLabels), fence.Spec.Ingress[0].Ports[0].Port.StrVal)
	}
	var addresses []string
	for _, service := range manifests[*core.Service](t) {
		port := service.Spec.Ports[0]
		assertListens(t, selected(service.Name, service.Spec.Selector), port.TargetPort.StrVal)
		addresses = append(addresses, service.Name+":"+strconv.Itoa(int(port.Port)))
	}
	assert.Contains(t, addresses, manifests[*core.ConfigMap](t)[0].Data["POSTRIDER_TEMPORAL_ADDRESS"])
}
