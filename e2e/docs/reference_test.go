package docs

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
)

var (
	settingRow  = regexp.MustCompile("(?m)^\\| `(--[a-z-]+)` \\|(.*?)\\|")
	helpLine    = regexp.MustCompile(`(?m)^ +(--[a-z-]+) .*?(?:\(default:? "?(.*?)"?\))?$`)
	quotedWords = "`(.*?)`"
)

// documentedFlags returns, for each command, its flags and what the page gives as their defaults.
func documentedFlags(t *testing.T) map[string]map[string]string {
	t.Helper()
	commands := map[string]map[string]string{}
	for _, table := range strings.Split(read(t, "docs/settings.md"), "\nCommands: ")[1:] {
		sentence, _, _ := strings.Cut(table, ".")
		for _, command := range captured(quotedWords, sentence) {
			if commands[command] == nil {
				commands[command] = map[string]string{}
			}
			for _, row := range settingRow.FindAllStringSubmatch(table, -1) {
				commands[command][row[1]] = row[2]
			}
		}
	}
	return commands
}

func TestTheSettingsPageAgreesWithHelp(t *testing.T) {
	t.Parallel()
	commands := documentedFlags(t)
	require.Subset(t, slices.Collect(maps.Keys(commands)), []string{"serve", "api", "worker", "temporal", "demo", "migrate"})
	for command, documented := range commands {
		t.Run(command, func(t *testing.T) {
			help := testkit.Command(t, append(strings.Fields(command), "--help")...)
			require.Zero(t, help.Run())
			_, list, _ := strings.Cut(help.Output(), "\nFlags:")
			var flags []string
			for _, line := range helpLine.FindAllStringSubmatch(list, -1) {
				flags = append(flags, line[1])
				if cell := documented[line[1]]; line[2] == "" {
					assert.NotContains(t, cell, "`", "%s has no default value", line[1])
				} else if strings.TrimSpace(cell) != line[2] {
					assert.Contains(t, captured(quotedWords, cell), strings.ToLower(line[2]), "the default of %s", line[1])
				}
			}
			assert.ElementsMatch(t, flags, slices.Collect(maps.Keys(documented)))
		})
	}
}

func TestTheAPIPageHasEveryRoute(t *testing.T) {
	t.Parallel()
	var served []string
	for _, route := range api.Routes(&profile.Profile{Routes: []profile.RouteSet{profile.RoutesOutbound}}) {
		served = append(served, route.Method+" "+strings.TrimPrefix(route.Path, api.Prefix))
	}
	assert.ElementsMatch(t, served, captured("(?m)^\\| `([A-Z]+ /.*?)`", read(t, "docs/api.md")))
}

func TestTheAPIPageHasEveryFieldAndErrorCode(t *testing.T) {
	t.Parallel()
	page, schemas := read(t, "docs/api.md"), testkit.Serve(t, "--profile", "custody").Get("/openapi.json").Get("components.schemas")
	var described []string
	for _, code := range schemas.Get("Problem.properties.code.enum").Array() {
		described = append(described, code.String())
	}
	declared := captured(`Code = "(\w+)"`, read(t, "internal/service/errors.go"))
	assert.ElementsMatch(t, declared, described)
	assert.ElementsMatch(t, declared, captured("(?m)^\\| \\d{3} \\| `(\\w+)`", page))

	words := captured(`(\w+)`, strings.Join(captured(quotedWords, codeBlock.ReplaceAllString(page, "")), " "))
	authPage := read(t, "docs/receiver-auth.md")
	for name, schema := range schemas.Map() {
		for field := range schema.Get("properties").Map() {
			switch {
			case name == "OAuth2", name == "ClientCertificate":
				assert.True(t, strings.Contains(authPage, field), "%s of %s", field, name)
			case !strings.HasPrefix(name, "data."):
				assert.True(t, slices.Contains(words, field), "%s of %s", field, name)
			}
		}
	}
}
