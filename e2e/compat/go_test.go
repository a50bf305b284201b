package compat

import (
	"flag"
	"go/types"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/txtar"
)

var sourceDir = flag.String("source", filepath.Join("..", ".."), "the checkout whose exported Go is checked or recorded")

// goBaseline is an archive with a file of declarations for each import path.
const goBaseline = "go.txtar"

func TestExportedGoKeepsWhatWasReleased(t *testing.T) {
	t.Parallel()
	current, dependencies := loadModule(t, *sourceDir)
	if *recordAs != "" {
		var archive txtar.Archive
		for _, path := range slices.Sorted(maps.Keys(current)) {
			archive.Files = append(archive.Files, txtar.File{Name: path, Data: []byte(current[path])})
		}
		record(t, goBaseline, txtar.Format(&archive))
	}
	for _, baseline := range baselines(t, goBaseline) {
		archive, err := txtar.ParseFile(baseline)
		require.NoError(t, err)
		require.NotEmpty(t, archive.Files, baseline)
		released := map[string]string{}
		for _, file := range archive.Files {
			released[file.Name] = string(file.Data)
		}
		for _, problem := range goBreaks(t, released, current, dependencies) {
			t.Errorf("%s: %s", baseline, problem)
		}
	}
}

// goBreaks returns the incompatible changes between two sets of declarations.
func goBreaks(t *testing.T, released, current map[string]string, dependencies types.Importer) (breaks []string) {
	t.Helper()
	oldPackages := newDeclarationImporter(released, dependencies)
	newPackages := newDeclarationImporter(current, dependencies)
	for _, path := range slices.Sorted(maps.Keys(released)) {
		if current[path] == "" {
			breaks = append(breaks, path+": removed")
			continue
		}
		old, err := oldPackages.Import(path)
		require.NoError(t, err)
		now, err := newPackages.Import(path)
		require.NoError(t, err)
		for _, change := range apidiff.Changes(old, now).Changes {
			if !change.Compatible {
				breaks = append(breaks, path+": "+change.Message)
			}
		}
	}
	return breaks
}

const sampleModule = `
-- go.mod --
module sample

go 1.24
-- internal/store/store.go --
package store

type Store struct{ Name string }
type Queue struct{}

func (*Store) Claim() {}

type Row struct {
	Method string
	Handle func()
}

func (Row) String() string { return "" }
-- models/models.go --
package models

type Status string

const Failed Status = "failed"
const Share = 0.25

type Page[T any] struct{ Rows []T }

func (p Page[T]) First() T { return p.Rows[0] }
-- extra/extra.go --
package extra

var Limit int

func First(all func(func(int) bool)) int { for n := range all { return n }; return 0 }
-- api/api.go --
package api

import (
	"sample/internal/store"
	"sample/models"
)

type Config struct {
	Store  *store.Store
	Status models.Status
	common
}

type common struct{ Name string }
type Key struct{ id int }
type Observer interface{ Seen() }

type Route struct { Method string; handle func() }; func (Route) String() string { return "" }

func Routes(limit int) []Route { return nil }
func (*Config) Check() {}
`

// loadSample compiles sampleModule after the replacements, which are pairs of old and new text.
func loadSample(t *testing.T, replacements ...string) (map[string]string, types.Importer) {
	t.Helper()
	text := sampleModule
	for pair := range slices.Chunk(replacements, 2) {
		require.Contains(t, text, pair[0])
		text = strings.Replace(text, pair[0], pair[1], 1)
	}
	files, err := txtar.FS(txtar.Parse([]byte(text)))
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, files))
	return loadModule(t, dir)
}

func TestTheGoCheckTellsBreaksFromSafeChanges(t *testing.T) {
	t.Parallel()
	const route = `type Route struct { Method string; handle func() }; func (Route) String() string { return "" }`
	released, _ := loadSample(t)
	for name, c := range map[string]struct {
		replacements []string
		// want is part of the one break that is reported, or empty for a safe change.
		want string
	}{
		"an addition":                      {[]string{"\tcommon\n", "\tcommon\n\tMore int\n", "var Limit int", "var Limit, More int"}, ""},
		"a change inside an internal type": {[]string{"Claim()", "Lease(int)", "Store struct{ Name string }", "Store struct{ rows []int }"}, ""},
		"an alias of an internal type":     {[]string{route, "type Route = store.Row", "[]Route", "[]store.Row"}, ""},

		"an alias that lacks a field":    {[]string{route, "type Route = store.Row", "\tMethod string\n", ""}, "Route.Method: removed"},
		"an alias that lacks a method":   {[]string{route, "type Route = store.Row", "(Row) String", "(Row) Text"}, "Route.String: removed"},
		"a removed package":              {[]string{"extra/extra.go", "internal/extra/extra.go"}, "sample/extra: removed"},
		"a removed function":             {[]string{"func Routes", "func routes"}, "Routes: removed"},
		"a removed method":               {[]string{"Check()", "check()"}, "Check: removed"},
		"a removed generic method":       {[]string{"First()", "first()"}, "First: removed"},
		"a removed internal-typed field": {[]string{"Store  *store", "store *store"}, "Config.Store: removed"},
		"a retyped internal-typed field": {[]string{"*store.Store", "*store.Queue"}, "Config.Store: changed"},
		"a removed promoted field":       {[]string{"common struct{ Name string }", "common struct{}"}, "Config.Name: removed"},
		"a changed parameter":            {[]string{"limit int", "limit int64"}, "Routes: changed"},
		"a retyped variable":             {[]string{"Limit int", "Limit string"}, "Limit: changed"},
		"a changed constant":             {[]string{`"failed"`, `"dead"`}, "Failed: value changed"},
		"a changed fraction":             {[]string{"0.25", "0.5"}, "Share: value changed"},
		"a method added to an interface": {[]string{"Seen()", "Seen(); Lost()"}, "Observer.Lost: added"},
		"a type that loses ==":           {[]string{"id int", "id []int"}, "Key: old is comparable"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			current, dependencies := loadSample(t, c.replacements...)
			breaks := goBreaks(t, released, current, dependencies)
			if c.want == "" {
				assert.Empty(t, breaks)
				return
			}
			require.Len(t, breaks, 1)
			assert.Contains(t, breaks[0], c.want)
		})
	}
}
