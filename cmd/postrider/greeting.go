package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/portal"
	"github.com/postrider-dev/postrider/internal/settings"
)

const devLinkLifetime = 12 * time.Hour

// greet prints where everything is and, with next, what to try.
func (p *process) greet(ctx context.Context, out io.Writer, next bool) error {
	portalURL := p.service.PublicURL() + portal.Prefix
	if p.dev {
		link, err := p.service.AdminLink(ctx, devLinkLifetime)
		if err != nil {
			return err
		}
		portalURL = link.Value
	}
	records := "Postgres"
	if p.databaseURL == "" {
		records = "SQLite in " + string(p.dataDir)
	}
	token := "$POSTRIDER_ADMIN_TOKEN"
	where := "the one you set"
	if file := p.adminTokenFile(); file != "" {
		where = "cat " + shellQuote(file)
		token = "$(" + where + ")"
	}

	fmt.Fprintf(out, "Postrider is running, with the %s profile.\n\n", p.active.Name)
	line := func(name, value string) { fmt.Fprintf(out, "  %-16s %s\n", name, value) }
	line("API", p.url()+api.Prefix)
	line("Portal", portalURL)
	line("Temporal", p.temporal.address)
	if p.temporalUI != nil {
		line("Temporal Web UI", p.temporalUI.String())
	}
	if p.webUIProxy {
		line("Admins' Web UI", p.service.PublicURL()+portal.WebUIPath)
	}
	line("Records", records)
	if file := p.describeSettingsFile(); next && file != "" {
		line("Settings", file)
	}
	line("Admin token", where)
	if next {
		fmt.Fprintf(out, "\nTry:\n  %s\n", strings.Join(p.hints(token), "\n  "))
	}
	fmt.Fprintln(out)
	return nil
}

// describeSettingsFile names the file that was read, or one that a user may wrongly believe was.
func (p *process) describeSettingsFile() string {
	if config := p.flags.Lookup(settings.ConfigFlag); config.Changed {
		return config.Value.String()
	}
	if _, err := os.Stat(settings.LocalFile); err == nil {
		return fmt.Sprintf("%s is not read; that takes --config, or `%s: true` in it", settings.LocalFile, settings.AutoLoadKey)
	}
	return ""
}

// hints returns commands that work with these settings. In a trial of a profile
// without event types they send a first webhook; elsewhere they change nothing.
func (p *process) hints(token string) []string {
	call := func(path string) string {
		return fmt.Sprintf(`%s -H "Authorization: Bearer %s" %s%s/%s`, p.curl(), token, p.url(), api.Prefix, path)
	}
	if !p.dev || len(p.active.Catalog) > 0 {
		return []string{call("event-types")}
	}
	hints := []string{"postrider listen  # a receiver, in a terminal of its own"}
	if !p.createOrgs {
		hints = append(hints, call("orgs/cus_8841")+` -X PUT -d '{}'`)
	}
	if !p.service.AcceptsUnknownTypes() {
		hints = append(hints, call("event-types/invoice.paid")+` -X PUT -d '{}'`)
	}
	return append(hints,
		call("webhooks")+" \\\n    "+`-d '{"org_id": "cus_8841", "url": "http://127.0.0.1:9000"}'`,
		call("events")+" \\\n    "+`-d '{"org_id": "cus_8841", "event_type": "invoice.paid", "data": {"id": "inv_77"}}'`)
}

// adminTokenFile returns the file that holds the admin token, or "" if the token was given itself.
func (p *process) adminTokenFile() string {
	if file := p.flags.Lookup("admin-token-file"); file != nil && file.Changed {
		return file.Value.String()
	}
	if p.flags.Changed("admin-token") {
		return ""
	}
	return p.dataDir.Path(datadir.AdminToken)
}

// curl returns the start of a curl command that accepts the server's certificate, even a self-signed one.
func (p *process) curl() string {
	if p.certificate == nil {
		return "curl"
	}
	if leaf := p.certificate.Leaf(); bytes.Equal(leaf.RawIssuer, leaf.RawSubject) {
		return "curl --cacert " + shellQuote(p.tls.certFile)
	}
	return "curl"
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func shellQuote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
