// Package expr owns filters and transforms: it compiles and runs an endpoint's CEL expressions, within a cost limit,
// and keeps the digits of numbers and the order of keys.
package expr

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/functions"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/ext"
	lru "github.com/hashicorp/golang-lru/v2"
)

// MaxExpressionBytes is the length of the longest filter or transform.
const MaxExpressionBytes = 8 << 10

const (
	maxPrograms     = 1024
	maxNesting      = 64
	maxMessageBytes = 300
	// interruptEvery is the number of loop steps between checks of the time limit.
	interruptEvery = 16
)

// program is a compiled expression.
type program struct {
	cel.Program
	result *cel.Type
}

var programs, _ = lru.New[string, *program](maxPrograms) // fails only for a size under 1

// language is the CEL that endpoints may use.
type language struct {
	env *cel.Env
	// bindings holds the library's implementation of each function, by name.
	bindings map[string]*functions.Overload
}

var loadLanguage = sync.OnceValues(newLanguage)

func newLanguage() (*language, error) {
	env, err := cel.NewEnv(
		cel.Variable("event_type", cel.StringType),
		cel.Variable("data", cel.DynType),
		cel.Variable("event_id", cel.StringType),
		cel.Variable("org_id", cel.StringType),
		cel.Variable("source", cel.StringType),
		cel.Variable("timestamp", cel.TimestampType),
		cel.OptionalTypes(),
		cel.CrossTypeNumericComparisons(true),
		cel.ParserRecursionLimit(maxNesting),
		cel.ASTValidators(cel.ValidateRegexLiterals(), cel.ValidateDurationLiterals(), cel.ValidateTimestampLiterals()),
		ext.Bindings(),
		// Later versions add format, which rounds numbers.
		ext.Strings(ext.StringsVersion(0)),
	)
	if err != nil {
		return nil, fmt.Errorf("set up CEL: %w", err)
	}
	// The checker builds its list of suggestions at the first unknown name, and
	// other checks read it without a lock. Trigger that now, before it is shared.
	_, _ = env.Compile("unknown")
	bindings := map[string]*functions.Overload{}
	for _, function := range env.Functions() {
		overloads, err := function.Bindings()
		if err != nil {
			return nil, fmt.Errorf("set up CEL: %w", err)
		}
		for _, overload := range overloads {
			bindings[overload.Operator] = overload
		}
	}
	return &language{env: env, bindings: bindings}, nil
}

// CheckFilter returns an error, with the position and safe to show to users, if expr is not a valid filter.
// The empty filter lets everything pass.
func CheckFilter(expr string) error {
	if expr == "" {
		return nil
	}
	compiled, err := compile(expr)
	if err != nil {
		return err
	}
	if kind := compiled.result.Kind(); kind != types.BoolKind && kind != types.DynKind {
		return fmt.Errorf("line 1, column 1: a filter must give true or false, but this gives %s", compiled.result)
	}
	return nil
}

// CheckTransform returns an error, with the position and safe to show to users, if expr is not a valid transform.
// The empty transform changes nothing.
func CheckTransform(expr string) error {
	if expr == "" {
		return nil
	}
	compiled, err := compile(expr)
	if err != nil {
		return err
	}
	if compiled.result.Kind() == types.TypeKind {
		return errors.New("line 1, column 1: a transform must give a JSON value, but this gives a type")
	}
	return nil
}

func compile(expr string) (*program, error) {
	if compiled, found := programs.Get(expr); found {
		return compiled, nil
	}
	if len(expr) > MaxExpressionBytes {
		return nil, fmt.Errorf("the expression is longer than %d bytes", MaxExpressionBytes)
	}
	if !utf8.ValidString(expr) || strings.ContainsRune(expr, 0) {
		return nil, errors.New("the expression must be UTF-8 text without NUL")
	}
	language, err := loadLanguage()
	if err != nil {
		return nil, err
	}
	checked, issues := language.env.Parse(expr)
	if issues.Err() == nil {
		rewrite(checked.NativeRep())
		checked, issues = language.env.Check(checked)
	}
	if issues.Err() != nil {
		first := issues.Errors()[0]
		return nil, errorAt(first.Location, strings.TrimSuffix(first.Message, " (in container '')"))
	}
	tree := checked.NativeRep()
	// Protocol buffer messages would round numbers to floats.
	if messages := ast.MatchDescendants(ast.NavigateAST(tree), ast.KindMatcher(ast.StructKind)); len(messages) > 0 {
		return nil, errorAt(tree.SourceInfo().GetStartLocation(messages[0].ID()), `messages cannot be built; write a map such as {"id": data.id}`)
	}
	planned, err := language.env.Program(checked,
		cel.CustomDecoratorV2(language.decorator(tree)),
		cel.CostTracking(costAdapter{}),
		cel.CostLimit(costLimit),
		cel.InterruptCheckFrequency(interruptEvery),
	)
	if err != nil {
		return nil, errors.New(sanitize(err.Error()))
	}
	compiled := &program{Program: planned, result: checked.OutputType()}
	programs.Add(expr, compiled)
	return compiled, nil
}

func errorAt(at common.Location, message string) error {
	return fmt.Errorf("line %d, column %d: %s", max(at.Line(), 1), max(at.Column(), 0)+1, sanitize(message))
}

// sanitize truncates text that may quote a payload, and replaces its control characters with spaces.
func sanitize(text string) string {
	if len(text) > maxMessageBytes {
		text = strings.ToValidUTF8(text[:maxMessageBytes], "") + "…"
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
