package compat

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// A Go baseline is source text: each public package's exported declarations, without bodies.
// Unlike the compiler's export data, every later toolchain can read it.

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// declarationsOf returns the exported declarations of the packages, by import path.
func declarationsOf(packages []*types.Package) map[string]string {
	aliases := map[typeName]typeName{}
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			if target := internalTarget(object); target != nil && object.Exported() {
				aliases[typeName{target.Obj().Pkg().Path(), target.Obj().Name()}] = typeName{pkg.Path(), name}
			}
		}
	}
	sources := map[string]string{}
	for _, pkg := range packages {
		w := &declarationWriter{pkg: pkg, aliases: aliases, imports: map[string]string{}}
		sources[pkg.Path()] = w.source()
	}
	return sources
}

// internalTarget returns the internal type that an object is an alias of, or nil.
func internalTarget(object types.Object) *types.Named {
	alias, ok := object.(*types.TypeName)
	if !ok || !alias.IsAlias() {
		return nil
	}
	target, ok := types.Unalias(alias.Type()).(*types.Named)
	if !ok || target.Obj().Pkg() == nil || !isInternal(target.Obj().Pkg().Path()) {
		return nil
	}
	return target
}

type typeName struct{ path, name string }

type declarationWriter struct {
	pkg *types.Package
	// aliases gives the public name of an internal type. Programs can use such a type, so it is declared in full.
	aliases map[typeName]typeName
	// imports are paths, by the name that the source gives them.
	imports map[string]string
	// names are to be declared: the exported ones, then the unexported types that those mention.
	names []string
	body  strings.Builder
}

func (w *declarationWriter) source() string {
	for _, name := range w.pkg.Scope().Names() {
		if w.pkg.Scope().Lookup(name).Exported() {
			w.names = append(w.names, name)
		}
	}
	next := 0
	for next < len(w.names) { // a declaration may add further names
		w.declare(w.pkg.Scope().Lookup(w.names[next]))
		next++
	}
	header := "package " + w.pkg.Name() + "\n\n"
	for _, name := range slices.Sorted(maps.Keys(w.imports)) {
		header += fmt.Sprintf("import %s %q\n", name, w.imports[name])
	}
	return header + "\n" + w.body.String()
}

func (w *declarationWriter) line(format string, args ...any) {
	fmt.Fprintf(&w.body, format+"\n", args...)
}

func (w *declarationWriter) declare(object types.Object) {
	switch object := object.(type) {
	case *types.Const:
		w.declareConstant(object)
	case *types.Var:
		w.line("var %s %s", object.Name(), w.typeText(object.Type()))
	case *types.Func:
		w.line("func %s%s {}", object.Name(), w.signatureText(object))
	case *types.TypeName:
		if target := internalTarget(object); target != nil {
			w.declareType(object.Name(), target)
		} else if named, ok := object.Type().(*types.Named); ok {
			w.declareType(object.Name(), named)
		} else {
			w.line("type %s = %s", object.Name(), w.typeText(types.Unalias(object.Type())))
		}
	}
}

func (w *declarationWriter) declareConstant(c *types.Const) {
	value := c.Val().ExactString()
	if c.Val().Kind() == constant.Float {
		value = "1.0 * " + value // an exact value is a fraction, which would otherwise divide as integers
	}
	if basic, ok := c.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
		w.line("const %s = %s", c.Name(), value)
		return
	}
	w.line("const %s %s = %s", c.Name(), w.typeText(c.Type()), value)
}

func (w *declarationWriter) declareType(name string, named *types.Named) {
	var parameters []string
	for parameter := range named.TypeParams().TypeParams() {
		parameters = append(parameters, parameter.Obj().Name()+" "+w.typeText(parameter.Constraint()))
	}
	if len(parameters) > 0 {
		name += "[" + strings.Join(parameters, ", ") + "]"
	}
	if fields, ok := named.Underlying().(*types.Struct); ok {
		w.declareStruct(name, fields)
	} else {
		w.line("type %s %s", name, w.typeText(named.Underlying()))
	}
	for method := range named.Methods() {
		if method.Exported() {
			w.line("func (%s) %s%s {}", w.typeText(method.Signature().Recv().Type()), method.Name(), w.signatureText(method))
		}
	}
}

func (w *declarationWriter) declareStruct(name string, fields *types.Struct) {
	w.line("type %s struct {", name)
	incomparable := false
	for field := range fields.Fields() {
		switch {
		case field.Embedded():
			w.line("\t%s", w.typeText(field.Type()))
		case field.Exported():
			w.line("\t%s %s", field.Name(), w.typeText(field.Type()))
		case !types.Comparable(field.Type()):
			incomparable = true
		}
	}
	// All that a program can tell of the unexported fields is whether they rule out ==.
	if incomparable {
		w.line("\t_ func()")
	}
	w.line("}")
}

func (w *declarationWriter) typeText(t types.Type) string {
	return w.resolveNames(types.TypeString(t, markPath))
}

func (w *declarationWriter) signatureText(function *types.Func) string {
	var text bytes.Buffer
	types.WriteSignature(&text, function.Signature(), markPath)
	return w.resolveNames(generatedResult.ReplaceAllString(text.String(), "_"))
}

// generatedResult is the name that the compiler gives a result of a function which returns from a loop over an iterator.
var generatedResult = regexp.MustCompile(`#rv\d+`)

// markPath sets a type's import path off from the text around it, for resolveNames to find.
func markPath(pkg *types.Package) string { return "«" + pkg.Path() + "»" }

var markedName = regexp.MustCompile(`«([^»]+)»\.(\w+)`)

// resolveNames spells each marked type as this package would, and notes what must be imported or declared for it.
func (w *declarationWriter) resolveNames(text string) string {
	return markedName.ReplaceAllStringFunc(text, func(marked string) string {
		match := markedName.FindStringSubmatch(marked)
		used := typeName{match[1], match[2]}
		if public, ok := w.aliases[used]; ok {
			used = public
		}
		if used.path != w.pkg.Path() {
			return w.importName(used.path) + "." + used.name
		}
		if !slices.Contains(w.names, used.name) {
			w.names = append(w.names, used.name)
		}
		return used.name
	})
}

var notInIdentifier = regexp.MustCompile(`^.*/|\W`)

func (w *declarationWriter) importName(path string) string {
	name := notInIdentifier.ReplaceAllString(path, "")
	for w.imports[name] != "" && w.imports[name] != path {
		name += "_"
	}
	w.imports[name] = path
	return name
}
