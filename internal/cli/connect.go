package cli

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/settings"
	"github.com/postrider-dev/postrider/internal/tlscert"
)

// An interactive command should fail quickly when the server is down. Publishing a file should survive a restart.
const interactiveRetries, fileRetries = 2, 8

// requestTimeout bounds each try of a request.
const requestTimeout = time.Minute

// connection is how the server is reached, for a command that calls routes which the Go client lacks.
type connection struct {
	url, token string
	http       *http.Client
}

func addConnectionFlags(command *cobra.Command) {
	f := command.PersistentFlags()
	f.String("url", "", "the server's `URL` (POSTRIDER_URL; default: the one in the data directory)")
	f.String("token", "", "the `token` to call it with (POSTRIDER_TOKEN; default: the local admin token)")
	f.String("token-file", "", "a `file` that holds the token (POSTRIDER_TOKEN_FILE)")
	f.String("org", "", "the own `id` or UUID of the organization to act for (POSTRIDER_ORG; default: the token's)")
	f.String("data-dir", "", "a local server's data `directory` (POSTRIDER_DATA_DIR; default "+datadir.Default+")")
	_ = command.MarkPersistentFlagDirname("data-dir") // the flag exists
	completeFlag(command, "org", completeOrganizations)
}

// setting returns a flag's value, or else its variable's. An empty value is an error: it usually comes from
// an unset variable in a script, and must not silently select the local admin.
func setting(cmd *cobra.Command, flag string) (string, error) {
	name := "POSTRIDER_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
	value, given := os.LookupEnv(name)
	if f := cmd.Flag(flag); f.Changed {
		name = "--" + flag
		value = f.Value.String()
		given = true
	}
	value = strings.TrimSpace(value)
	if given && value == "" {
		return "", fmt.Errorf("%s is empty; give it a value or leave it out", name)
	}
	return value, nil
}

func connect(cmd *cobra.Command, args []string) (*invocation, error) {
	url, urlErr := setting(cmd, "url")
	token, tokenErr := givenToken(cmd, "token")
	dir, dirErr := setting(cmd, "data-dir")
	in := &invocation{printer: newPrinter(cmd), ctx: cmd.Context(), cmd: cmd, args: args}
	err := cmp.Or(urlErr, tokenErr, dirErr)
	incomplete := url == "" || token == ""
	if err == nil && incomplete && dir == "" {
		dir, err = configuredDataDir(in.printer)
	}
	local := datadir.Dir(cmp.Or(dir, datadir.Default))
	if err == nil && incomplete {
		url, token, err = fillFromDataDir(local, url, token)
	}
	if err != nil {
		return nil, err
	}
	retries := interactiveRetries
	if cmd.Flags().Changed("file") {
		retries = fileRetries
	}
	in.connection = connection{url: url, token: token, http: httpClient(local, url)}
	in.server, err = client.New(url, token, client.WithHTTPClient(in.connection.http), client.WithRetries(retries))
	if err != nil {
		return nil, err
	}
	in.api = in.server
	return in, nil
}

// configuredDataDir returns the directory that a server started here would take from its file, if any.
func configuredDataDir(p printer) (string, error) {
	dir, err := settings.LocalValue("data-dir")
	if err != nil {
		return "", fmt.Errorf("finding the data directory: %w", err)
	}
	if dir != "" {
		p.note(fmt.Sprintf("Using the data directory %s, from %s.", dir, settings.LocalFile))
	}
	return dir, nil
}

// fillFromDataDir supplies the URL or token that was not given. The local admin token goes to the local server only.
func fillFromDataDir(dir datadir.Dir, url, token string) (string, string, error) {
	local, err := dir.Read(datadir.URL)
	switch {
	case err != nil:
		return "", "", err
	case url == "" && local == "":
		return "", "", fmt.Errorf("no server has run in %s; set POSTRIDER_URL and POSTRIDER_TOKEN, "+
			"name another directory with --data-dir, or start one with: postrider serve --dev", dir)
	case token != "":
		return local, token, nil
	case url != "" && !sameServer(url, local):
		return "", "", fmt.Errorf("set POSTRIDER_TOKEN or --token: the local admin token is sent only to the URL in %s", dir.Path(datadir.URL))
	}
	token, err = secretVariable("POSTRIDER_ADMIN_TOKEN")
	if err == nil && token == "" {
		token, err = dir.Read(datadir.AdminToken)
	}
	if err == nil && token == "" {
		err = fmt.Errorf("%s has no admin token, because the server was started with its own; set POSTRIDER_TOKEN or POSTRIDER_ADMIN_TOKEN, or the same with _FILE", dir)
	}
	return local, token, err
}

func sameServer(url, local string) bool {
	return local != "" && serverRoot(url) == local
}

// serverRoot drops the API's prefix, which a user may have included.
func serverRoot(url string) string {
	return strings.TrimSuffix(strings.TrimRight(url, "/"), "/notifications")
}

// httpClient returns a client that recognizes the data directory's server by its certificate's fingerprint, since
// the certificate seldom names a local address. Any other server is verified in the usual way.
func httpClient(dir datadir.Dir, url string) *http.Client {
	local, _ := dir.Read(datadir.URL) // a directory that cannot be read vouches for no server
	if !sameServer(url, local) || !strings.HasPrefix(local, "https:") {
		return &http.Client{Timeout: requestTimeout}
	}
	pinned := tlscert.Pinned(func() (string, error) { return dir.Read(datadir.Fingerprint) })
	return &http.Client{Timeout: requestTimeout, Transport: &http.Transport{TLSClientConfig: pinned}}
}
