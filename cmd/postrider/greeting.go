package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/portal"
)

const devLinkLifetime = 12 * time.Hour

// greet prints where everything is and, with next, a request to try.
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
	line("Admin token", where)
	if next {
		fmt.Fprintf(out, "\nTry:\n  %s -H \"Authorization: Bearer %s\" %s%s/event-types\n", p.curl(), token, p.url(), api.Prefix)
	}
	fmt.Fprintln(out)
	return nil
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
