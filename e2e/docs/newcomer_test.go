package docs

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	documentedListener = "http://127.0.0.1:9000"
	documentedProduct  = "http://127.0.0.1:3000"
)

// newcomer starts in an empty folder and, unlike a reader, also runs the commands that start servers.
// Only their ports differ from the page's.
type newcomer struct {
	terminal

	server   *testkit.Server
	listener *testkit.Process
}

func newNewcomer(t *testing.T) *newcomer {
	t.Helper()
	n := &newcomer{terminal: newTerminal(t), server: testkit.NewServer(t, "serve")}
	n.server.Dir = n.dir
	n.server.Env = nil
	n.standIns[documentedServer] = n.server.URL
	n.standIns[documentedListener] = "http://" + testkit.FreeAddress(t)
	n.standIns[documentedProduct] = "http://" + testkit.FreeAddress(t)

	bin := t.TempDir()
	require.NoError(t, os.Symlink(testkit.Binary(t), filepath.Join(bin, "postrider")))
	n.env = []string{"PATH=" + bin + string(os.PathListSeparator) + os.Getenv("PATH")}
	return n
}

// follow runs the sh blocks of a text, and returns what they print. A block may end in a command that keeps running.
func (n *newcomer) follow(text string) string {
	n.t.Helper()
	var printed strings.Builder
	for _, block := range shellBlocks(n.t, text) {
		lines := strings.Split(strings.TrimSpace(block), "\n")
		last := lines[len(lines)-1]
		start := n.starterOf(last)
		if start == nil {
			printed.WriteString(n.shell(block))
			continue
		}
		printed.WriteString(n.shell(strings.Join(lines[:len(lines)-1], "\n")))
		start(n.localize(last))
	}
	return printed.String()
}

// starterOf returns nil for a command that ends by itself.
func (n *newcomer) starterOf(command string) func(string) {
	switch {
	case strings.HasPrefix(command, "postrider serve"):
		return n.serve
	case strings.HasPrefix(command, "postrider listen"):
		return n.listen
	case strings.Contains(command, "node "):
		return n.runProduct
	default:
		return nil
	}
}

// address returns the host and port that stand in for a documented origin.
func (n *newcomer) address(origin string) string {
	return strings.TrimPrefix(n.standIns[origin], "http://")
}

func (n *newcomer) serve(command string) {
	n.server.Args = strings.Fields(command)[1:]
	n.server.Args = append(n.server.Args, "--listen", n.address(documentedServer),
		"--temporal-listen", n.server.Temporal, "--ui-listen", strings.TrimPrefix(n.server.UI, "http://"))
	n.server.Up().AwaitOutput("Try:")
	token, err := os.ReadFile(filepath.Join(n.dir, "postrider-data", "admin-token"))
	require.NoError(n.t, err)
	n.server.Token = string(bytes.TrimSpace(token))
}

func (n *newcomer) listen(command string) {
	n.listener = testkit.Command(n.t, append(strings.Fields(command)[1:], "--listen", n.address(documentedListener))...)
	n.listener.Start()
	n.listener.AwaitOutput("Listening")
}

func (n *newcomer) runProduct(command string) {
	if _, err := exec.LookPath("node"); err != nil {
		testkit.Missing(n.t, "node")
	}
	address := n.address(documentedProduct)
	_, port, err := net.SplitHostPort(address)
	require.NoError(n.t, err)
	product := n.bash("exec env PORT=" + port + " POSTRIDER_URL=" + n.server.URL + " " + command)
	require.NoError(n.t, product.Start())
	n.t.Cleanup(func() { _ = product.Wait() }) // the test's context has killed it
	testkit.Await(n.t, "the product", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
