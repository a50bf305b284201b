package deploy

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/yaml"
)

const everything = `
image: {repository: "registry.example.com:5000/postrider", tag: v1.2.3, pullPolicy: Always, pullSecrets: [registry]}
publicUrl: https://example.com:8443/hooks/
existingSecret: hooks
secrets:
  database-url: {name: postgres, key: uri}
  decryption-key: {key: old-keys}
  egress-proxy: {key: proxy}
  ca-file: {key: ca.crt}
  oidc-client-secret: {name: sso, key: secret}
  smtp-url: {key: smtp}
  outbox-url: {name: shop, key: uri}
settings: {create-orgs: true, smtp-from: "Acme <webhooks@example.com>", encrypt-payloads: true, database-schema: hooks, allow-network: [10.1.0.0/16, 10.2.0.0/16], max-endpoints: 1000000, readable-secrets: false}
temporal: {uiProxy: true, embedded: {replicas: 3, podAnnotations: {team: platform}}}
oidc: {issuer: "https://sso.example.com", clientId: "12345", adminClaims: ["groups=cn=admins,dc=example", a=b]}
api:
  autoscaling: {enabled: true, maxReplicas: 9}
  settings: {portal-frame-origin: ["https://app.example.com"]}
  podAnnotations: {team: platform}
worker:
  autoscaling: {enabled: true}
  disruptionBudget: {maxUnavailable: 25%}
  settings: {retention: 30d, audit-retention: 730d}
  nodeSelector: {egress: fixed}
  tolerations: [{key: egress, operator: Exists}]
ingress: {enabled: true, className: nginx, tlsSecret: hooks-tls, annotations: {team: platform}}
monitoring: {serviceMonitor: true, alerts: true, labels: {release: prometheus}}
serviceAccountName: hooks
extraEnv: [{name: PGSSLROOTCERT, value: /etc/postgres/ca.crt}]
extraVolumes: [{name: postgres, configMap: {name: postgres-ca}}]
extraVolumeMounts: [{name: postgres, mountPath: /etc/postgres}]
`

// variants are values, by the name of their release.
var variants = map[string]string{
	"postrider":  "{}",
	"everything": everything,
	"cluster": `
temporal: {mode: cluster, address: "temporal:7233", namespace: hooks}
settings: {temporal-tls-server-name: temporal.internal}
secrets: {temporal-tls-ca: {key: ca.crt}, temporal-tls-cert: {key: tls.crt}, temporal-tls-key: {key: tls.key}}
publicUrl: http://hooks.example.com
ingress: {enabled: true}
monitoring: {serviceMonitor: true}`,
	"cloud": `
temporal: {mode: cloud, address: "temporal.example.com:7233", namespace: hooks.a1b2c, uiProxy: true}
secrets: {temporal-api-key: {key: temporal}}`,
}

func TestEachVariantOfTheChartIsSound(t *testing.T) {
	t.Parallel()
	for name, values := range variants {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report, problems, err := helm(t, values, "lint", "--strict", chart)
			require.NoError(t, err, report+problems)
			all := render(t, name, values)
			require.NotEmpty(t, ofKind[*apps.Deployment](all))
			for _, deployment := range ofKind[*apps.Deployment](all) {
				assertHasItsSettings(t, all, deployment)
				assertProbedAndConfined(t, deployment)
			}
			assertSelectorsFindTheirPods(t, all)
		})
	}
}

func assertHasItsSettings(t *testing.T, all objects, deployment *apps.Deployment) {
	t.Helper()
	variables := all.environment(t, deployment)
	assertAccepted(t, containerOf(deployment).Args, slices.Collect(maps.Keys(variables)))
	paths := slices.DeleteFunc(slices.Collect(maps.Values(variables)), func(value string) bool { return !strings.HasPrefix(value, "/etc/postrider/") })
	assert.ElementsMatch(t, paths, slices.Collect(maps.Keys(secretFiles(deployment))), "%s mounts just the secrets that it reads", deployment.Name)
}

func assertProbedAndConfined(t *testing.T, deployment *apps.Deployment) {
	t.Helper()
	pod := deployment.Spec.Template.Spec
	container := containerOf(deployment)
	for _, probe := range []*core.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		require.NotNil(t, probe)
		assertListens(t, container, probe.HTTPGet.Port.StrVal)
	}
	assert.Equal(t, "/healthz", container.LivenessProbe.HTTPGet.Path)
	assert.Equal(t, container.LivenessProbe.ProbeHandler, container.StartupProbe.ProbeHandler)
	assert.True(t, *pod.SecurityContext.RunAsNonRoot)
	assert.Equal(t, pod.SecurityContext.RunAsGroup, pod.SecurityContext.FSGroup, "only the group may read the secrets")
	assert.Equal(t, &core.SecurityContext{
		AllowPrivilegeEscalation: new(false), ReadOnlyRootFilesystem: new(true), Capabilities: &core.Capabilities{Drop: []core.Capability{"ALL"}},
	}, container.SecurityContext)
	assertOutlastsAnAttempt(t, time.Duration(*pod.TerminationGracePeriodSeconds)*time.Second)
}

// portOf returns the number of a container's port, or "" if it has none of this name.
func portOf(container core.Container, name string) string {
	for _, port := range container.Ports {
		if port.Name == name {
			return strconv.Itoa(int(port.ContainerPort))
		}
	}
	return ""
}

// assertListens requires that the container has a port of this name, and is told to listen on it.
func assertListens(t *testing.T, container core.Container, name string) {
	t.Helper()
	require.NotEmpty(t, portOf(container, name), "%s has no port %q", container.Name, name)
	assert.Regexp(t, `listen=(0\.0\.0\.0)?:`+portOf(container, name)+`\b`, strings.Join(container.Args, " "))
}

func assertSelectorsFindTheirPods(t *testing.T, all objects) {
	t.Helper()
	own := func(name string, selector labels.Set) core.Container {
		found := all.selected(selector)
		require.Len(t, found, 1, name)
		require.Equal(t, strings.TrimSuffix(name, "-pods"), found[0].Name)
		return containerOf(found[0])
	}
	for name, deployment := range ofKind[*apps.Deployment](all) {
		own(name, deployment.Spec.Selector.MatchLabels)
		own(name, named[*policy.PodDisruptionBudget](t, all, name).Spec.Selector.MatchLabels)
	}
	for name, fence := range ofKind[*networking.NetworkPolicy](all) {
		rule := fence.Spec.Ingress[0]
		assertListens(t, own(name, fence.Spec.PodSelector.MatchLabels), rule.Ports[0].Port.StrVal)
		assert.Len(t, all.selected(rule.From[0].PodSelector.MatchLabels), 3, "every pod of the release may reach Temporal")
		for _, open := range fence.Spec.Ingress[1:] {
			require.Len(t, open.Ports, 1)
			assert.Equal(t, "metrics", open.Ports[0].Port.StrVal)
		}
	}
	for name, service := range ofKind[*core.Service](all) {
		if !strings.HasSuffix(name, "-metrics") {
			assertListens(t, own(name, service.Spec.Selector), service.Spec.Ports[0].TargetPort.StrVal)
		}
	}
}

func TestReleasesInOneNamespaceStayApart(t *testing.T) {
	t.Parallel()
	first := render(t, "postrider", everything)
	second := render(t, "staging", everything)
	for _, object := range first {
		assert.False(t, slices.ContainsFunc(second, func(other meta.Object) bool { return other.GetName() == object.GetName() }), object.GetName())
	}
	for name, service := range ofKind[*core.Service](first) {
		assert.Empty(t, second.selected(service.Spec.Selector), name)
	}
	assert.Empty(t, second.selected(named[*networking.NetworkPolicy](t, first, "postrider-temporal").Spec.Ingress[0].From[0].PodSelector.MatchLabels))
}

func TestValuesReachWhatTheyAreFor(t *testing.T) {
	t.Parallel()
	all := render(t, "postrider", everything)
	api := named[*apps.Deployment](t, all, "postrider-api")
	worker := named[*apps.Deployment](t, all, "postrider-worker")
	temporal := named[*apps.Deployment](t, all, "postrider-temporal")

	t.Run("settings", func(t *testing.T) {
		assert.Equal(t, "registry.example.com:5000/postrider:v1.2.3", containerOf(api).Image)
		assert.Subset(t, all.environment(t, api), map[string]string{
			"POSTRIDER_ALLOW_NETWORK": "10.1.0.0/16,10.2.0.0/16", "POSTRIDER_MAX_ENDPOINTS": "1000000", "POSTRIDER_READABLE_SECRETS": "false",
			"POSTRIDER_OIDC_ADMIN_CLAIM":  `"groups=cn=admins,dc=example","a=b"`,
			"POSTRIDER_TEMPORAL_UI_PROXY": "true", "POSTRIDER_OIDC_CLIENT_ID": "12345", "POSTRIDER_PORTAL_FRAME_ORIGIN": "https://app.example.com",
		})
		assert.Equal(t, "30d", all.environment(t, worker)["POSTRIDER_RETENTION"])
		assert.Equal(t, "hooks", all.environment(t, temporal)["POSTRIDER_DATABASE_SCHEMA"])
	})

	t.Run("secrets", func(t *testing.T) {
		assert.Subset(t, slices.Collect(maps.Values(secretFiles(api))), []string{"postgres/uri", "hooks/admin-token", "sso/secret"})
		assert.Equal(t, []string{"postgres/uri"}, slices.Collect(maps.Values(secretFiles(temporal))))
	})

	t.Run("alerts", func(t *testing.T) {
		assert.Contains(t, slices.Collect(maps.Values(secretFiles(worker))), "hooks/smtp")
		assert.Equal(t, "https://example.com:8443/hooks/", all.environment(t, worker)["POSTRIDER_PUBLIC_URL"])
	})

	t.Run("outbox", func(t *testing.T) {
		assert.Contains(t, slices.Collect(maps.Values(secretFiles(worker))), "shop/uri")
		assert.NotContains(t, slices.Collect(maps.Values(secretFiles(api))), "shop/uri")
		assert.Equal(t, "true", all.environment(t, worker)["POSTRIDER_CREATE_ORGS"])
	})

	t.Run("autoscaling", func(t *testing.T) {
		for _, deployment := range []*apps.Deployment{api, worker} {
			assert.Nil(t, deployment.Spec.Replicas, "each upgrade would undo the autoscaler's work")
			assert.Equal(t, deployment.Name, named[*autoscaling.HorizontalPodAutoscaler](t, all, deployment.Name).Spec.ScaleTargetRef.Name)
		}
		assert.EqualValues(t, 9, named[*autoscaling.HorizontalPodAutoscaler](t, all, api.Name).Spec.MaxReplicas)
		assert.Equal(t, "25%", named[*policy.PodDisruptionBudget](t, all, worker.Name).Spec.MaxUnavailable.String())
	})

	t.Run("ingress", func(t *testing.T) {
		ingress := named[*networking.Ingress](t, all, api.Name).Spec
		assert.Equal(t, []networking.IngressTLS{{Hosts: []string{"example.com"}, SecretName: "hooks-tls"}}, ingress.TLS)
		assert.Equal(t, "example.com", ingress.Rules[0].Host)
		route := ingress.Rules[0].HTTP.Paths[0]
		assert.Equal(t, "/hooks", route.Path)
		assert.Equal(t, named[*core.Service](t, all, route.Backend.Service.Name).Spec.Ports[0].Name, route.Backend.Service.Port.Name)
	})

	t.Run("monitoring", func(t *testing.T) {
		monitor := named[*serviceMonitor](t, all, "postrider")
		service := named[*core.Service](t, all, "postrider-metrics")
		assert.Equal(t, "prometheus", monitor.Labels["release"])
		assert.Equal(t, service.Labels, monitor.Spec.Selector.MatchLabels)
		assert.Equal(t, service.Spec.Ports[0].Name, monitor.Spec.Endpoints[0].Port)
		scraped := all.selected(service.Spec.Selector)
		assert.ElementsMatch(t, []*apps.Deployment{api, worker, temporal}, scraped)
		for _, deployment := range scraped {
			assertListens(t, containerOf(deployment), service.Spec.Ports[0].TargetPort.StrVal)
		}

		var rules ruleGroups
		require.NoError(t, yaml.UnmarshalStrict([]byte(read(t, rulesFile)), &rules))
		assert.Equal(t, rules, named[*prometheusRule](t, all, "postrider").Spec)
		for _, job := range captured(t, `job="(.*?)"`, read(t, rulesFile)) {
			assert.Contains(t, monitor.Spec.Endpoints[0].Relabelings, relabeling{Action: "replace", TargetLabel: "job", Replacement: job})
		}
	})
}

func TestAChangedSettingReplacesThePodsThatReadIt(t *testing.T) {
	t.Parallel()
	before := render(t, "postrider", "{}")
	after := render(t, "postrider", "settings: {profile: standard}")
	for name, replaced := range map[string]bool{"postrider-api": true, "postrider-worker": true, "postrider-temporal": false} {
		same := assert.ObjectsAreEqual(named[*apps.Deployment](t, before, name).Spec.Template, named[*apps.Deployment](t, after, name).Spec.Template)
		assert.Equal(t, replaced, !same, name)
	}
}

func TestAnExistingTemporalTakesThePlaceOfTheEmbeddedOne(t *testing.T) {
	t.Parallel()
	all := render(t, "postrider", variants["cloud"])
	for _, object := range all {
		assert.NotContains(t, object.GetName(), "temporal")
	}
	assert.Subset(t, named[*core.ConfigMap](t, all, "postrider").Data, map[string]string{
		"POSTRIDER_TEMPORAL_ADDRESS": "temporal.example.com:7233", "POSTRIDER_TEMPORAL_NAMESPACE": "hooks.a1b2c", "POSTRIDER_TEMPORAL_TLS": "true",
	})
}
