package expr

import (
	"regexp"
	"regexp/syntax"

	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"
	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	maxRegexps      = 256
	maxRegexpBytes  = 1024
	maxRegexpStates = 5000
)

// sizedRegexp has the number of states that each byte of text may have to pass through.
type sizedRegexp struct {
	*regexp.Regexp
	states int
}

var regexps, _ = lru.New[string, sizedRegexp](maxRegexps) // fails only for a size under 1

// matchRegexp is matches(), charged by the size of the automaton: a{1000} is short but not cheap.
func matchRegexp(frame *interpreter.ExecutionFrame, textArg, patternArg ref.Val) ref.Val {
	text, textOK := textArg.(types.String)
	pattern, patternOK := patternArg.(types.String)
	if !textOK || !patternOK {
		return wrongTypes(overloads.Matches, []ref.Val{textArg, patternArg})
	}
	if len(pattern) > maxRegexpBytes {
		return types.NewErr("a regular expression may be at most %d bytes", maxRegexpBytes)
	}
	compiled, err := compileRegexp(string(pattern))
	// Compiling is charged even when cached, so that the cost is the same every time.
	charge(frame, len(pattern)+product(compiled.states, len(text)/bytesPerUnit+1))
	if err != nil {
		return types.WrapErr(err)
	}
	return types.Bool(compiled.MatchString(string(text)))
}

func compileRegexp(pattern string) (sizedRegexp, error) {
	if compiled, found := regexps.Get(pattern); found {
		return compiled, nil
	}
	tree, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return sizedRegexp{}, err
	}
	automaton, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return sizedRegexp{}, err
	}
	compiled := sizedRegexp{states: len(automaton.Inst)}
	if compiled.states > maxRegexpStates {
		return compiled, &syntax.Error{Code: syntax.ErrLarge, Expr: pattern}
	}
	compiled.Regexp, err = regexp.Compile(pattern)
	if err == nil {
		regexps.Add(pattern, compiled)
	}
	return compiled, err
}
