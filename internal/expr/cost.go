package expr

import (
	"strings"

	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/interpreter"
)

// A unit of cost is one step of evaluation, or bytesPerUnit of text read or made.
const (
	costLimit    = 1_000_000
	bytesPerUnit = 16

	mapCost        = 30
	arithmeticCost = 20
	// zoneCost is for loading a time zone, which reads a file.
	zoneCost = 200
)

// costAdapter lets the steps in plan.go add to CEL's cost. CEL accepts a cost only for a function call, so this poses as one.
type costAdapter struct{}

const chargeFunction = "@fee"

func (costAdapter) Function() string   { return chargeFunction }
func (costAdapter) OverloadID() string { return chargeFunction }

func (costAdapter) CallCost(function, _ string, args []ref.Val, _ ref.Val) *uint64 {
	if function != chargeFunction {
		return nil
	}
	amount, _ := args[0].(types.Int)
	return new(uint64(max(amount, 0)))
}

// charge ends the evaluation if cost takes it past costLimit.
func charge(frame *interpreter.ExecutionFrame, cost int) {
	frame.CostTracker().EvalUnary(frame, 0, costAdapter{}, types.Int(cost), nil)
}

// callCost is an upper bound on the work of a call, estimated from its arguments.
func callCost(function string, args []ref.Val) int {
	cost := 1
	for _, arg := range args {
		cost += textLength(arg) / bytesPerUnit
	}
	switch function {
	case operators.Equals, operators.NotEquals:
		if args[0].Type() == args[1].Type() {
			return cost + traversalCost(args[0], costLimit) + traversalCost(args[1], costLimit)
		}
	case operators.In:
		if list, ok := args[1].(traits.Lister); ok {
			return cost + traversalCost(list, costLimit) + product(size(list), traversalCost(args[0], costLimit))
		}
	case operators.Add, operators.Subtract, operators.Multiply, operators.Divide, operators.Modulo:
		return cost + operandCost(args[0]) + operandCost(args[1])
	case overloads.TypeConvertInt, overloads.TypeConvertUint, overloads.TypeConvertDouble:
		return cost + operandCost(args[0])
	case "optional.unwrap", "unwrapOpt":
		return cost + traversalCost(args[0], costLimit)
	}
	return cost + textCost(function, args)
}

// operandCost is what one side of a calculation or a concatenation adds.
func operandCost(operand ref.Val) int {
	switch operand := operand.(type) {
	case traits.MutableLister:
		return 0 // a loop's result, which grows in place
	case traits.Lister:
		return size(operand)
	case number:
		return arithmeticCost + decimalLength(string(operand))
	case types.Double:
		text, _ := digitsOf(operand)
		return arithmeticCost + decimalLength(text)
	default:
		return 0
	}
}

func decimalLength(text string) int {
	exponent := parseDecimal(text).exponent
	return min(len(text), maxDigits) + int(min(max(exponent, -exponent), maxDigits))
}

// textCost is for the functions that do or make more than they read.
func textCost(function string, args []ref.Val) int {
	if len(args) == 0 {
		return 0
	}
	last := args[len(args)-1]
	switch function {
	case "replace":
		return product(occurrences(args[0], args[1]), textLength(args[2])/bytesPerUnit+1)
	case "split":
		return occurrences(args[0], args[1])
	case "join":
		if list, ok := args[0].(traits.Lister); ok {
			return traversalCost(list, costLimit) + product(size(list), textLength(last)/bytesPerUnit+1)
		}
	case "indexOf", "lastIndexOf":
		return product(textLength(args[0])/bytesPerUnit+1, textLength(args[1])+1)
	case "charAt", "substring", "lowerAscii", "upperAscii":
		return 4 * textLength(args[0]) / bytesPerUnit // they work on a copy in runes
	}
	if _, zoned := last.(types.String); zoned && args[0].Type() == types.TimestampType {
		return zoneCost
	}
	return 0
}

func occurrences(text, part ref.Val) int {
	whole, _ := text.(types.String)
	wanted, _ := part.(types.String)
	return strings.Count(string(whole), string(wanted))
}

// product saturates just past the limit.
func product(a, b int) int { return int(min(int64(a)*int64(b), costLimit+1)) }

func textLength(value ref.Val) int {
	switch value := value.(type) {
	case types.String:
		return len(value)
	case types.Bytes:
		return len(value)
	case number:
		return len(value)
	default:
		return 0
	}
}

// traversalCost is the cost of visiting all of value. It gives up past limit, because a
// list that holds another twice, thirty deep, is cheap to build and endless to visit.
func traversalCost(value ref.Val, limit int) int {
	const jsonBytesPerUnit = 4
	total := 1
	switch value := value.(type) {
	case *array:
		total += len(value.text) / jsonBytesPerUnit
	case *object:
		if value.text != nil {
			return total + len(value.text)/jsonBytesPerUnit
		}
		for i := 0; i < len(value.keys) && total <= limit; i++ {
			total += traversalCost(value.keys[i], limit) + traversalCost(value.Get(value.keys[i]), limit-total)
		}
	case traits.Lister:
		for i, n := 0, size(value); i < n && total <= limit; i++ {
			total += traversalCost(value.Get(types.Int(i)), limit-total)
		}
	case *types.Optional:
		if value.HasValue() {
			total += traversalCost(value.GetValue(), limit-total)
		}
	default:
		total += textLength(value) / bytesPerUnit
	}
	return total
}
