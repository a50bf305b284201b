package main

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/datadir"
)

const devLinkLifetime = 12 * time.Hour

// greet prints where everything is and, with next, a request to try.
func (p *process) greet(ctx context.Context, out io.Writer, next bool) error {
	portal := p.service.PublicURL() + "/portal"
	if p.dev {
		link, err := p.service.AdminLink(ctx, devLinkLifetime)
		if err != nil {
			return err
		}
		portal = link.Value
	}
	records := "Postgres"
	if p.databaseURL == "" {
		records = "SQLite in " + string(p.dataDir)
	}
	token := "$POSTRIDER_ADMIN_TOKEN"
	where := "the one you set"
	if !p.flags.Changed("admin-token") {
		where = "cat " + shellQuote(p.dataDir.Path(datadir.AdminToken))
		token = "$(" + where + ")"
	}

	fmt.Fprintf(out, "Postrider is running, with the %s profile.\n\n", p.active.Name)
	line := func(name, value string) { fmt.Fprintf(out, "  %-16s %s\n", name, value) }
	line("API", p.url()+api.Prefix)
	line("Portal", portal)
	line("Temporal", p.temporal.address)
	if p.temporalUI != nil {
		line("Temporal Web UI", p.temporalUI.String())
	}
	line("Records", records)
	line("Admin token", where)
	if next {
		fmt.Fprintf(out, "\nTry:\n  curl -H \"Authorization: Bearer %s\" %s%s/event-types\n", token, p.url(), api.Prefix)
	}
	fmt.Fprintln(out)
	return nil
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

func shellQuote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
