package expr

import (
	"math/big"
	"strings"

	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// callExact evaluates the calls in which CEL would round a number, or refuse to mix
// the 100 of one payload with the 99.5 of the next. For other calls it returns nil.
func callExact(function string, args []ref.Val) ref.Val {
	switch function {
	case operators.Equals:
		return types.Bool(equal(args[0], args[1]))
	case operators.NotEquals:
		return types.Bool(!equal(args[0], args[1]))
	case operators.In:
		if list, ok := args[1].(traits.Lister); ok {
			return types.Bool(contains(list, args[0]))
		}
	case operators.Less, operators.LessEquals, operators.Greater, operators.GreaterEquals:
		if a, b, ok := mixedNumbers(args[0], args[1]); ok {
			return types.Bool(ordered(function, a.compare(b)))
		}
	case operators.Add, operators.Subtract, operators.Multiply, operators.Divide, operators.Modulo:
		if a, b, ok := mixedNumbers(args[0], args[1]); ok {
			return calculate(function, a.fraction(), b.fraction())
		}
	case overloads.TypeConvertDouble:
		if text, ok := digitsOf(args[0]); ok {
			return toDouble(text)
		}
	case overloads.TypeConvertInt, overloads.TypeConvertUint, overloads.TypeConvertString, operators.Negate:
		if n, ok := args[0].(number); ok {
			return convert(function, n)
		}
	}
	return nil
}

// mixedNumbers reads two numbers, unless they are of one type that CEL knows.
func mixedNumbers(a, b ref.Val) (first, second decimal, ok bool) {
	_, aExact := a.(number)
	_, bExact := b.(number)
	if !aExact && !bExact && a.Type() == b.Type() {
		return first, second, false
	}
	aText, aOK := digitsOf(a)
	bText, bOK := digitsOf(b)
	if !aOK || !bOK {
		return first, second, false
	}
	return parseDecimal(aText), parseDecimal(bText), true
}

func ordered(operator string, order int) bool {
	switch operator {
	case operators.Less:
		return order < 0
	case operators.LessEquals:
		return order <= 0
	case operators.Greater:
		return order > 0
	default:
		return order >= 0
	}
}

func calculate(operator string, a, b *big.Rat) ref.Val {
	if a == nil || b == nil {
		return types.NewErr("a number of more than %d digits cannot be used in a calculation without rounding", maxDigits)
	}
	switch {
	case operator == operators.Add:
		a.Add(a, b)
	case operator == operators.Subtract:
		a.Sub(a, b)
	case operator == operators.Multiply:
		a.Mul(a, b)
	case b.Sign() == 0:
		return types.NewErr("division by zero")
	case operator == operators.Divide:
		a.Quo(a, b)
	case a.IsInt() && b.IsInt():
		a.SetInt(new(big.Int).Rem(a.Num(), b.Num()))
	default:
		return types.NewErr("%% needs whole numbers")
	}
	places, finite := a.FloatPrec()
	if !finite {
		nearest, _ := a.Float64()
		return types.Double(nearest)
	}
	// Not an int even when whole, or a later division would drop its remainder.
	return number(a.FloatString(places))
}

func convert(function string, n number) ref.Val {
	switch function {
	case overloads.TypeConvertInt:
		return n.ConvertToType(types.IntType)
	case overloads.TypeConvertUint:
		return n.ConvertToType(types.UintType)
	case overloads.TypeConvertString:
		return n.ConvertToType(types.StringType)
	}
	if positive, negative := strings.CutPrefix(string(n), "-"); negative {
		return number(positive)
	}
	return "-" + n
}

// equal is CEL's equality, with numbers compared exactly at any depth.
func equal(a, b ref.Val) bool {
	if first, second, ok := mixedNumbers(a, b); ok {
		return first == second
	}
	switch a := a.(type) {
	case number:
		return false
	case traits.Lister:
		other, ok := b.(traits.Lister)
		return ok && equalLists(a, other)
	case traits.Mapper:
		other, ok := b.(traits.Mapper)
		return ok && equalMaps(a, other)
	case *types.Optional:
		if other, ok := b.(*types.Optional); ok && a.HasValue() && other.HasValue() {
			return equal(a.GetValue(), other.GetValue())
		}
	}
	return types.Equal(a, b) == types.True
}

func equalLists(a, b traits.Lister) bool {
	if size(a) != size(b) {
		return false
	}
	for i := range types.Int(size(a)) {
		if !equal(a.Get(i), b.Get(i)) {
			return false
		}
	}
	return true
}

func equalMaps(a, b traits.Mapper) bool {
	if size(a) != size(b) {
		return false
	}
	for keys := a.Iterator(); keys.HasNext() == types.True; {
		key := keys.Next()
		if other, found := b.Find(key); !found || !equal(a.Get(key), other) {
			return false
		}
	}
	return true
}

func contains(list traits.Lister, wanted ref.Val) bool {
	for i := range types.Int(size(list)) {
		if equal(wanted, list.Get(i)) {
			return true
		}
	}
	return false
}
