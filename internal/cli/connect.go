package cli

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/datadir"
)

// An interactive command should fail quickly when the server is down. Publishing a file should survive a restart.
const interactiveRetries, fileRetries = 2, 8

func addConnectionFlags(command *cobra.Command) {
	f := command.PersistentFlags()
	f.String("url", "", "the server's `URL` (POSTRIDER_URL; default: the one in the data directory)")
	f.String("token", "", "the `token` to call it with (POSTRIDER_TOKEN; default: the local admin token)")
	f.String("org", "", "the `id` of the organization to act for (POSTRIDER_ORG; default: the token's)")
	f.String("data-dir", "", "a local server's data `directory` (POSTRIDER_DATA_DIR; default "+datadir.Default+")")
	_ = command.MarkPersistentFlagDirname("data-dir") // the flag exists
	completeFlag(command, "org", completeOrganizations)
}

// setting returns a flag's value, or else its variable's. An empty value is an error: it usually comes from
// an unset variable in a script, and must not silently select the local admin or the default organization.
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
	token, tokenErr := setting(cmd, "token")
	org, orgErr := setting(cmd, "org")
	dir, dirErr := setting(cmd, "data-dir")
	err := cmp.Or(urlErr, tokenErr, orgErr, dirErr)
	if err == nil && (url == "" || token == "") {
		url, token, err = fillFromDataDir(datadir.Dir(cmp.Or(dir, datadir.Default)), url, token)
	}
	if err != nil {
		return nil, err
	}
	retries := interactiveRetries
	if cmd.Flags().Changed("file") {
		retries = fileRetries
	}
	in := &invocation{printer: newPrinter(cmd), ctx: cmd.Context(), cmd: cmd, args: args}
	in.api, err = client.New(url, token, client.WithRetries(retries))
	if err != nil {
		return nil, err
	}
	if org != "" {
		in.org, err = parseID(org)
		if err != nil {
			return nil, fmt.Errorf("--org %q %w; to find the id, run: postrider orgs list", org, err)
		}
		in.api = in.api.ForOrg(in.org)
	}
	return in, nil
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
	case url != "" && (local == "" || strings.TrimSuffix(strings.TrimRight(url, "/"), "/notifications") != local):
		return "", "", fmt.Errorf("set POSTRIDER_TOKEN or --token: the local admin token is sent only to the URL in %s", dir.Path(datadir.URL))
	}
	token = os.Getenv("POSTRIDER_ADMIN_TOKEN")
	if token == "" {
		token, err = dir.Read(datadir.AdminToken)
	}
	if err == nil && token == "" {
		err = fmt.Errorf("%s has no admin token, because the server was started with its own; set POSTRIDER_TOKEN or POSTRIDER_ADMIN_TOKEN", dir)
	}
	return local, token, err
}
