package expr

import (
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/functions"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"
)

// decorator replaces three kinds of step in the plan of tree. Calls are charged before they
// run and keep numbers exact, loops are charged for each iteration, and maps keep the order of their keys.
func (l *language) decorator(tree *ast.AST) interpreter.InterpretableDecoratorV2 {
	iterationCosts := map[int64]int{}
	for _, loop := range ast.MatchDescendants(ast.NavigateAST(tree), ast.KindMatcher(ast.ComprehensionKind)) {
		parts := loop.AsComprehension()
		ast.PreOrderVisit(parts.LoopStep(), ast.NewExprVisitor(func(ast.Expr) { iterationCosts[parts.LoopCondition().ID()]++ }))
	}
	return func(step interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
		if cost, isLoopCondition := iterationCosts[step.ID()]; isLoopCondition {
			return &iterationStep{InterpretableV2: step, cost: cost}, nil
		}
		switch step := step.(type) {
		case interpreter.InterpretableCall:
			if binding := l.bindings[step.Function()]; binding != nil && !binding.NonStrict {
				return &callStep{id: step.ID(), function: step.Function(), args: step.Args(), binding: binding}, nil
			}
		case interpreter.InterpretableConstructor:
			if step.Type() == types.MapType {
				return &mapStep{id: step.ID(), keysAndValues: step.InitVals()}, nil
			}
		}
		return step, nil
	}
}

// iterationStep is a loop's condition. CEL itself charges nothing for an iteration made of constants.
type iterationStep struct {
	interpreter.InterpretableV2
	cost int
}

func (s *iterationStep) Eval(vars interpreter.Activation) ref.Val {
	return interpreter.EvalActivation(vars, s.Exec)
}

func (s *iterationStep) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	charge(frame, s.cost)
	return s.InterpretableV2.Exec(frame)
}

// callStep is a call of a function or an operator. CEL itself charges afterwards,
// when one replace() may already have taken all memory.
type callStep struct {
	id       int64
	function string
	args     []interpreter.InterpretableV2
	binding  *functions.Overload
}

func (s *callStep) ID() int64 { return s.id }

func (s *callStep) Eval(vars interpreter.Activation) ref.Val {
	return interpreter.EvalActivation(vars, s.Exec)
}

func (s *callStep) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	args := make([]ref.Val, len(s.args))
	for i, arg := range s.args {
		args[i] = arg.Exec(frame)
		if types.IsUnknownOrError(args[i]) {
			return args[i]
		}
	}
	charge(frame, callCost(s.function, args))
	if s.function == overloads.Matches {
		return matchRegexp(frame, args[0], args[1])
	}
	if result := callExact(s.function, args); result != nil {
		return result
	}
	return s.callLibrary(args)
}

func (s *callStep) callLibrary(args []ref.Val) ref.Val {
	if trait := s.binding.OperandTrait; trait != 0 {
		// A number has a double's traits, but not the methods behind them.
		if _, isNumber := args[0].(number); isNumber || !args[0].Type().HasTrait(trait) {
			return wrongTypes(s.function, args)
		}
	}
	switch {
	case len(args) == 1 && s.binding.Unary != nil:
		return s.binding.Unary(args[0])
	case len(args) == 2 && s.binding.Binary != nil:
		return s.binding.Binary(args[0], args[1])
	case s.binding.Function != nil:
		return s.binding.Function(args...)
	default:
		return wrongTypes(s.function, args)
	}
}

func wrongTypes(function string, args []ref.Val) ref.Val {
	if symbol, ok := operators.FindReverse(function); ok && symbol != "" {
		function = symbol
	}
	given := args[0].Type().TypeName()
	if len(args) > 1 {
		given += " and " + args[1].Type().TypeName()
	}
	return types.NewErr("no such overload: %s cannot be applied to %s", function, given)
}

// mapStep builds a map literal. CEL's own is a Go map, in which order is random.
type mapStep struct {
	id            int64
	keysAndValues []interpreter.InterpretableV2
}

func (s *mapStep) ID() int64 { return s.id }

func (s *mapStep) Eval(vars interpreter.Activation) ref.Val {
	return interpreter.EvalActivation(vars, s.Exec)
}

func (s *mapStep) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	charge(frame, mapCost+len(s.keysAndValues))
	var all members
	for i := 0; i < len(s.keysAndValues); i += 2 {
		key := s.keysAndValues[i].Exec(frame)
		switch key.(type) {
		case types.String, types.Int, types.Uint, types.Bool:
			charge(frame, traversalCost(key, costLimit))
		case *types.Err:
			return key
		default:
			return types.NewErr("a map's key cannot be of type %s", key.Type().TypeName())
		}
		switch value := s.keysAndValues[i+1].Exec(frame).(type) {
		case *types.Err:
			return value
		case *types.Optional:
			if value.HasValue() {
				all.set(key, value.GetValue())
			}
		default:
			all.set(key, value)
		}
	}
	return all.object(nil)
}
