package expr

import (
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
)

// rewrite wraps parts of a parsed expression in dyn(), which changes no value, to close two gaps
// in the cost limit.
//
// What goes into a list, a map or an optional loses its type. Otherwise each .map(x, {x: x})
// doubles the size of a type, and twenty of them keep the type checker busy for minutes.
//
// The key of m[key] becomes the argument of a call, which is charged for its length.
func rewrite(tree *ast.AST) {
	r := rewriter{ExprFactory: ast.NewExprFactory(), lastID: ast.MaxID(tree)}
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(r.visit))
}

type rewriter struct {
	ast.ExprFactory
	lastID int64
}

func (r *rewriter) visit(expr ast.Expr) {
	switch expr.Kind() {
	case ast.ListKind:
		list := expr.AsList()
		expr.SetKindCase(r.NewList(expr.ID(), r.untypedAll(list.Elements()), list.OptionalIndices()))
	case ast.MapKind:
		var entries []ast.EntryExpr
		for _, entry := range expr.AsMap().Entries() {
			pair := entry.AsMapEntry()
			entries = append(entries, r.NewMapEntry(entry.ID(), r.untyped(pair.Key()), r.untyped(pair.Value()), pair.IsOptional()))
		}
		expr.SetKindCase(r.NewMap(expr.ID(), entries))
	case ast.CallKind:
		r.visitCall(expr)
	}
}

func (r *rewriter) visitCall(expr ast.Expr) {
	call := expr.AsCall()
	name := call.FunctionName()
	switch {
	case name == operators.Index, name == operators.OptIndex:
		expr.SetKindCase(r.NewCall(expr.ID(), name, call.Args()[0], r.dyn(call.Args()[1])))
	case call.IsMemberFunction():
		// Until it is checked, optional.of(x) is a method of "optional".
		if name == "of" || name == "ofNonZeroValue" {
			expr.SetKindCase(r.NewMemberCall(expr.ID(), name, call.Target(), r.untypedAll(call.Args())...))
		}
	case name == overloads.TypeConvertType, name == "optional.of":
		expr.SetKindCase(r.NewCall(expr.ID(), name, r.untypedAll(call.Args())...))
	}
}

func (r *rewriter) untypedAll(exprs []ast.Expr) []ast.Expr {
	wrapped := make([]ast.Expr, len(exprs))
	for i, expr := range exprs {
		wrapped[i] = r.untyped(expr)
	}
	return wrapped
}

// untyped wraps expr in dyn(), except for literals and fields, whose types never nest.
func (r *rewriter) untyped(expr ast.Expr) ast.Expr {
	if expr.Kind() == ast.LiteralKind || expr.Kind() == ast.SelectKind {
		return expr
	}
	return r.dyn(expr)
}

func (r *rewriter) dyn(expr ast.Expr) ast.Expr {
	r.lastID++
	return r.NewCall(r.lastID, overloads.TypeConvertDyn, expr)
}
