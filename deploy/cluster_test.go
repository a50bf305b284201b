package deploy

import (
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// cluster stands in for Kubernetes. A Deployment's pods are processes that share port numbers, on 127.0.0.1, 127.0.0.2 and so on.
type cluster struct {
	t       *testing.T
	objects objects
	// secrets has the contents of each name/key.
	secrets map[string]string
	ports   map[containerPort]string
}

type containerPort struct{ deployment, port string }

type pod struct {
	*testkit.Process
	cluster    *cluster
	deployment *apps.Deployment
	ip         netip.Addr
}

// newCluster has the Secret that the docs ask for, and an empty Postgres.
func newCluster(t *testing.T, all objects) *cluster {
	t.Helper()
	return &cluster{t: t, objects: all, ports: map[containerPort]string{}, secrets: map[string]string{
		"postrider/database-url":   testkit.Database(t),
		"postrider/admin-token":    testkit.AdminToken,
		"postrider/encryption-key": testkit.EncryptionKey,
	}}
}

func podIP(replica int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, byte(1 + replica)}) }

// port returns the free port that stands for a container's.
func (c *cluster) port(deployment *apps.Deployment, number string) string {
	key := containerPort{deployment.Name, number}
	if c.ports[key] == "" {
		_, c.ports[key], _ = strings.Cut(testkit.FreeAddress(c.t), ":")
	}
	return c.ports[key]
}

// resolve turns the address of a headless Service into one that gRPC looks up in the test's own DNS.
func (c *cluster) resolve(address string) string {
	host, port, err := net.SplitHostPort(address)
	require.NoError(c.t, err)
	if host == "127.0.0.1" {
		return address
	}
	service := named[*core.Service](c.t, c.objects, host).Spec
	require.Equal(c.t, core.ClusterIPNone, service.ClusterIP)
	deployment := c.objects.selected(service.Selector)[0]
	require.Equal(c.t, strconv.Itoa(int(service.Ports[0].Port)), port)
	require.Equal(c.t, portOf(containerOf(deployment), service.Ports[0].TargetPort.StrVal), port, "a headless Service maps no port")
	var addresses []netip.Addr
	for replica := range int(*deployment.Spec.Replicas) {
		addresses = append(addresses, podIP(replica))
	}
	return "dns://" + serveDNS(c.t, addresses) + "/" + host + ":" + c.port(deployment, port)
}

// start runs one pod of a Deployment, and waits for nothing.
func (c *cluster) start(name string, replica int) *pod {
	t := c.t
	p := &pod{Process: testkit.Command(t), cluster: c, deployment: named[*apps.Deployment](t, c.objects, name), ip: podIP(replica)}
	for _, arg := range containerOf(p.deployment).Args {
		if flag, address, listens := strings.Cut(arg, "listen="); listens {
			_, port, _ := strings.Cut(address, ":")
			arg = flag + "listen=" + p.address(port)
		}
		p.Args = append(p.Args, arg)
	}

	// A container with a read-only file system has nowhere for temporary files.
	p.Env = []string{"TMPDIR=" + filepath.Join(p.Dir, "missing")}
	files := secretFiles(p.deployment)
	for variable, value := range c.objects.environment(t, p.deployment) {
		if key, mounted := files[value]; mounted {
			require.Contains(t, c.secrets, key)
			value = filepath.Join(t.TempDir(), filepath.Base(value))
			require.NoError(t, os.WriteFile(value, []byte(c.secrets[key]), 0o440))
		}
		if variable == "POSTRIDER_TEMPORAL_ADDRESS" {
			value = c.resolve(value)
		}
		p.Env = append(p.Env, variable+"="+value)
	}
	p.Start()
	return p
}

func (p *pod) address(port string) string {
	return net.JoinHostPort(p.ip.String(), p.cluster.port(p.deployment, port))
}

// at returns an admin's caller of a named port.
func (p *pod) at(port string) testkit.API {
	return testkit.NewAPI(p.cluster.t, "http://"+p.address(portOf(containerOf(p.deployment), port)), testkit.AdminToken)
}

func (p *pod) passes(port, path string) bool {
	response, err := p.at(port).As("").Try(http.MethodGet, path, "")
	return err == nil && response.Status == http.StatusOK
}

// awaitReady waits for each of the pod's own probes.
func (p *pod) awaitReady() {
	container := containerOf(p.deployment)
	for _, probe := range []*core.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		get := probe.HTTPGet
		testkit.Await(p.cluster.t, get.Path+" of "+p.deployment.Name, func() bool { return p.passes(get.Port.StrVal, get.Path) })
	}
}

// delete stops the pod, and requires that it wrote no file.
func (p *pod) delete() {
	p.Stop()
	written, err := os.ReadDir(p.Dir)
	require.NoError(p.cluster.t, err)
	require.Empty(p.cluster.t, written, "%s has a read-only file system", p.deployment.Name)
}
