package deploy

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
)

func plainFiles(t *testing.T, root string) (names []string) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(root, "kubernetes", "*"))
	require.NoError(t, err)
	for _, path := range paths {
		names = append(names, "kubernetes/"+filepath.Base(path))
	}
	return names
}

// plainManifests joins the files, as the command in the docs does.
func plainManifests(t *testing.T) objects {
	t.Helper()
	var joined strings.Builder
	for _, name := range plainFiles(t, ".") {
		joined.WriteString(read(t, name))
	}
	return decode(t, joined.String())
}

func TestThePlainManifestsComeFromTheChart(t *testing.T) {
	t.Parallel()
	assert.Len(t, plainManifests(t), len(render(t, "postrider", "{}")))
	out := t.TempDir()
	run(t, "make", "-C", "..", "manifests", "OUT="+out)
	fresh := filepath.Join(out, "deploy")
	require.Equal(t, plainFiles(t, fresh), plainFiles(t, "."))
	for _, name := range append(plainFiles(t, "."), chart+"/files/alerts.yml") {
		assert.Equal(t, read(t, filepath.Join(fresh, name)), read(t, name), "run make manifests")
	}
}

func TestThePlainManifestsApplyOverTheFirstReleases(t *testing.T) {
	t.Parallel()
	released := decode(t, read(t, "testdata/first-release.yaml"))
	current := plainManifests(t)
	for name, old := range ofKind[*apps.Deployment](released) {
		deployment := named[*apps.Deployment](t, current, name)
		assert.Equal(t, old.Spec.Selector, deployment.Spec.Selector, "a selector cannot change")
		assert.Equal(t, containerOf(old).Name, containerOf(deployment).Name)
		assert.Equal(t, containerOf(old).Image, containerOf(deployment).Image, "the command in the docs replaces it")

		keys := map[string]string{}
		for _, variable := range containerOf(old).Env {
			if variable.ValueFrom != nil {
				source := variable.ValueFrom.SecretKeyRef
				keys[current.environment(t, deployment)[variable.Name+"_FILE"]] = source.Name + "/" + source.Key
				assert.Contains(t, read(t, "../docs/deploying.md"), "--from-literal="+source.Key+"=")
			}
		}
		assert.Equal(t, keys, secretFiles(deployment))
	}
	for name, old := range ofKind[*core.Service](released) {
		assert.Equal(t, old.Spec, named[*core.Service](t, current, name).Spec)
	}
	for name, old := range ofKind[*policy.PodDisruptionBudget](released) {
		assert.Equal(t, old.Spec, named[*policy.PodDisruptionBudget](t, current, name).Spec)
	}
	for name, old := range ofKind[*networking.NetworkPolicy](released) {
		fence := named[*networking.NetworkPolicy](t, current, name).Spec
		assert.Equal(t, old.Spec.PodSelector, fence.PodSelector)
		assert.Subset(t, fence.Ingress, old.Spec.Ingress)
	}
	profile := func(all objects) string { return named[*core.ConfigMap](t, all, "postrider").Data["POSTRIDER_PROFILE"] }
	assert.Equal(t, profile(released), profile(current))
}
