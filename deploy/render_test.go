package deploy

import (
	"maps"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer/json"
	"sigs.k8s.io/yaml"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const chart = "helm/postrider"

// helm runs a command with values in YAML. Nothing in these tests contacts a cluster.
func helm(t *testing.T, values string, args ...string) (stdout, stderr string, err error) {
	t.Helper()
	if _, err := exec.LookPath("helm"); err != nil {
		testkit.Missing(t, "helm")
	}
	var out, problems strings.Builder
	command := exec.CommandContext(t.Context(), "helm", append(args, "--values", "-")...)
	command.Stdin = strings.NewReader(values)
	command.Stdout = &out
	command.Stderr = &problems
	err = command.Run()
	return out.String(), problems.String(), err
}

func render(t *testing.T, name, values string) objects {
	t.Helper()
	text, problems, err := helm(t, values, "template", name, chart)
	require.NoError(t, err, problems)
	return decode(t, text)
}

// These have the fields of the Prometheus Operator's resources that the chart uses.
type (
	serviceMonitor struct {
		meta.TypeMeta   `json:",inline"`
		meta.ObjectMeta `json:"metadata"`
		Spec            struct {
			Selector  meta.LabelSelector `json:"selector"`
			Endpoints []struct {
				Port        string       `json:"port"`
				Interval    string       `json:"interval"`
				Relabelings []relabeling `json:"relabelings"`
			} `json:"endpoints"`
		} `json:"spec"`
	}
	relabeling struct {
		Action      string `json:"action"`
		TargetLabel string `json:"targetLabel"`
		Replacement string `json:"replacement"`
	}
	prometheusRule struct {
		meta.TypeMeta   `json:",inline"`
		meta.ObjectMeta `json:"metadata"`
		Spec            ruleGroups `json:"spec"`
	}
	ruleGroups struct {
		Groups []struct {
			Name  string `json:"name"`
			Rules []struct {
				Alert       string            `json:"alert"`
				Expr        string            `json:"expr"`
				For         string            `json:"for"`
				Labels      map[string]string `json:"labels"`
				Annotations map[string]string `json:"annotations"`
			} `json:"rules"`
		} `json:"groups"`
	}
)

// objects are decoded manifests.
type objects []meta.Object

var documentStart = regexp.MustCompile(`(?m)^---$`)

// decode refuses unknown kinds, and unknown or repeated fields.
func decode(t *testing.T, text string) (all objects) {
	t.Helper()
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(apps.AddToScheme, autoscaling.AddToScheme, core.AddToScheme, networking.AddToScheme, policy.AddToScheme)
	require.NoError(t, kinds.AddToScheme(scheme))
	decoder := json.NewSerializerWithOptions(json.DefaultMetaFactory, scheme, scheme, json.SerializerOptions{Yaml: true, Strict: true})
	for _, document := range documentStart.Split(text, -1)[1:] {
		var kind meta.TypeMeta
		require.NoError(t, yaml.Unmarshal([]byte(document), &kind), document)
		if kind.APIVersion == "monitoring.coreos.com/v1" {
			object := map[string]meta.Object{"ServiceMonitor": &serviceMonitor{}, "PrometheusRule": &prometheusRule{}}[kind.Kind]
			require.NotNil(t, object, document)
			require.NoError(t, yaml.UnmarshalStrict([]byte(document), object), document)
			all = append(all, object)
			continue
		}
		object, _, err := decoder.Decode([]byte(document), nil, nil)
		require.NoError(t, err, document)
		all = append(all, object.(meta.Object))
	}
	require.NotEmpty(t, all)
	return all
}

// ofKind returns the objects of one kind, by name.
func ofKind[T meta.Object](all objects) map[string]T {
	found := map[string]T{}
	for _, object := range all {
		if match, ok := object.(T); ok {
			found[object.GetName()] = match
		}
	}
	return found
}

func named[T meta.Object](t *testing.T, all objects, name string) T {
	t.Helper()
	object, found := ofKind[T](all)[name]
	require.True(t, found, "there is no %T named %s", object, name)
	return object
}

// selected returns the Deployments whose pods a selector finds.
func (all objects) selected(selector labels.Set) (found []*apps.Deployment) {
	for _, deployment := range ofKind[*apps.Deployment](all) {
		if selector.AsSelector().Matches(labels.Set(deployment.Spec.Template.Labels)) {
			found = append(found, deployment)
		}
	}
	return found
}

func containerOf(deployment *apps.Deployment) core.Container {
	return deployment.Spec.Template.Spec.Containers[0]
}

// environment returns the variables that a Deployment's container gets.
func (all objects) environment(t *testing.T, deployment *apps.Deployment) map[string]string {
	t.Helper()
	variables := map[string]string{}
	for _, source := range containerOf(deployment).EnvFrom {
		maps.Copy(variables, named[*core.ConfigMap](t, all, source.ConfigMapRef.Name).Data)
	}
	for _, variable := range containerOf(deployment).Env {
		variables[variable.Name] = variable.Value
	}
	return variables
}

// secretFiles returns the Secret's name and key, as name/key, of each file that a Deployment's container mounts.
func secretFiles(deployment *apps.Deployment) map[string]string {
	files := map[string]string{}
	for _, mount := range containerOf(deployment).VolumeMounts {
		for _, volume := range deployment.Spec.Template.Spec.Volumes {
			if volume.Name != mount.Name || volume.Projected == nil {
				continue
			}
			for _, source := range volume.Projected.Sources {
				for _, item := range source.Secret.Items {
					files[mount.MountPath+"/"+item.Path] = source.Secret.Name + "/" + item.Key
				}
			}
		}
	}
	return files
}
