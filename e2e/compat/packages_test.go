package compat

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// listedPackage is a package as go list describes it.
type listedPackage struct {
	ImportPath, Name, Export string
	GoFiles                  []string
}

func goList(t *testing.T, dir string, args ...string) (packages []listedPackage) {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.Command("go", append([]string{"list", "-json=ImportPath,Name,Export,GoFiles"}, args...)...)
	command.Dir = dir
	command.Stderr = &stderr
	out, err := command.Output()
	require.NoError(t, err, stderr.String())
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		var listed listedPackage
		require.NoError(t, decoder.Decode(&listed))
		packages = append(packages, listed)
	}
	return packages
}

// loadModule compiles a module's public packages. It returns their declarations, and an importer of all that they depend on.
func loadModule(t *testing.T, dir string) (map[string]string, types.Importer) {
	t.Helper()
	var public []string
	for _, listed := range goList(t, dir, "./...") {
		if listed.Name != "main" && len(listed.GoFiles) > 0 && !isInternal(listed.ImportPath) {
			public = append(public, listed.ImportPath)
		}
	}
	require.NotEmpty(t, public)
	exportFiles := map[string]string{}
	for _, listed := range goList(t, dir, append([]string{"-export", "-deps"}, public...)...) {
		exportFiles[listed.ImportPath] = listed.Export
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		if exportFiles[path] == "" {
			return nil, fmt.Errorf("no public package depends on %s any more", path)
		}
		return os.Open(exportFiles[path])
	})
	var packages []*types.Package
	for _, path := range public {
		pkg, err := compiled.Import(path)
		require.NoError(t, err)
		packages = append(packages, pkg)
	}
	return declarationsOf(packages), compiled
}

// declarationImporter type-checks declarations. An internal type becomes a name with nothing
// in it: no outside program can name it, so no change inside it is a break.
type declarationImporter struct {
	sources      map[string]string
	dependencies types.Importer
	packages     map[string]*types.Package
}

func newDeclarationImporter(sources map[string]string, dependencies types.Importer) declarationImporter {
	return declarationImporter{sources, dependencies, map[string]*types.Package{}}
}

func (d declarationImporter) Import(path string) (*types.Package, error) {
	if pkg, ok := d.packages[path]; ok {
		return pkg, nil
	}
	source, ok := d.sources[path]
	if !ok {
		return d.dependencies.Import(path)
	}
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, path, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, fmt.Errorf("parsing the declarations of %s: %w", path, err)
	}
	d.declareInternalTypes(file)
	config := types.Config{Importer: d, IgnoreFuncBodies: true}
	pkg, err := config.Check(path, positions, []*ast.File{file}, nil)
	if err != nil {
		return nil, fmt.Errorf("checking the declarations of %s: %w", path, err)
	}
	d.packages[path] = pkg
	return pkg, nil
}

// declareInternalTypes makes an empty struct of each internal type that a file mentions.
func (d declarationImporter) declareInternalTypes(file *ast.File) {
	internal := map[string]*types.Package{}
	for _, spec := range file.Imports {
		importPath, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
		if !isInternal(importPath) {
			continue
		}
		if d.packages[importPath] == nil {
			d.packages[importPath] = types.NewPackage(importPath, path.Base(importPath))
			d.packages[importPath].MarkComplete()
		}
		internal[spec.Name.Name] = d.packages[importPath]
	}
	for node := range ast.Preorder(file) {
		selector, ok := node.(*ast.SelectorExpr)
		if !ok {
			continue
		}
		if pkg := internal[types.ExprString(selector.X)]; pkg != nil {
			name := types.NewTypeName(token.NoPos, pkg, selector.Sel.Name, nil)
			types.NewNamed(name, types.NewStruct(nil, nil), nil)
			pkg.Scope().Insert(name)
		}
	}
}
