package expr

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

// maxDigits bounds the digits and the magnitude of a number in a calculation.
// Comparing and passing on have no such bound.
const maxDigits = 400

// number is a JSON number that is not a CEL int, kept as it was written. It calls itself
// a double, but CEL's own functions would round it, so [callExact] takes every call that it is in.
type number string

func (number) Type() ref.Type { return types.DoubleType }
func (n number) Value() any   { return string(n) }

func (n number) IsZeroValue() bool { return parseDecimal(string(n)).sign == 0 }

func (n number) Equal(other ref.Val) ref.Val { return types.Bool(equal(n, other)) }

func (number) ConvertToNative(to reflect.Type) (any, error) {
	return nil, fmt.Errorf("a number cannot be used as %s", to)
}

func (n number) ConvertToType(to ref.Type) ref.Val {
	switch to {
	case types.TypeType:
		return types.DoubleType
	case types.StringType:
		return types.String(n)
	case types.DoubleType:
		return toDouble(string(n))
	case types.IntType, types.UintType:
		return truncate(parseDecimal(string(n)), to)
	default:
		return types.NewErr("a number cannot be converted to %s", to.TypeName())
	}
}

// digitsOf returns a finite number of any type as text. A double counts as its shortest
// spelling, so that the literal 0.1 equals the 0.1 of a payload.
func digitsOf(value ref.Val) (string, bool) {
	switch value := value.(type) {
	case number:
		return string(value), true
	case types.Int:
		return strconv.FormatInt(int64(value), 10), true
	case types.Uint:
		return strconv.FormatUint(uint64(value), 10), true
	case types.Double:
		float := float64(value)
		return strconv.FormatFloat(float, 'g', -1, 64), !math.IsInf(float, 0) && !math.IsNaN(float)
	default:
		return "", false
	}
}

// decimal is sign × 0.digits × 10^exponent, where digits neither starts nor ends with 0.
// In that form 1e999999999 is as cheap to compare as 1.
type decimal struct {
	sign     int
	digits   string
	exponent int64
}

func parseDecimal(text string) decimal {
	d := decimal{sign: 1}
	if rest, negative := strings.CutPrefix(text, "-"); negative {
		d.sign = -1
		text = rest
	}
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		// Out of range it saturates, and with 62 bits adding the length cannot overflow.
		d.exponent, _ = strconv.ParseInt(text[at+1:], 10, 62)
		text = text[:at]
	}
	whole, fraction, _ := strings.Cut(text, ".")
	significant := strings.TrimLeft(whole+fraction, "0")
	if significant == "" {
		return decimal{}
	}
	d.exponent += int64(len(significant) - len(fraction))
	d.digits = strings.TrimRight(significant, "0")
	return d
}

func (d decimal) compare(other decimal) int {
	if d.sign != other.sign {
		return cmp.Compare(d.sign, other.sign)
	}
	return d.sign * cmp.Or(cmp.Compare(d.exponent, other.exponent), cmp.Compare(d.digits, other.digits))
}

// fraction returns nil for a number beyond maxDigits.
func (d decimal) fraction() *big.Rat {
	if len(d.digits) > maxDigits || d.exponent > maxDigits || d.exponent < -maxDigits {
		return nil
	}
	fraction, _ := new(big.Rat).SetString(fmt.Sprintf("0.%s0e%d", d.digits, d.exponent))
	if d.sign < 0 {
		fraction.Neg(fraction)
	}
	return fraction
}

func toDouble(text string) ref.Val {
	float, err := strconv.ParseFloat(text, 64)
	roundTripped, _ := digitsOf(types.Double(float))
	if err != nil || parseDecimal(roundTripped) != parseDecimal(text) {
		return types.NewErr("double() would round the number %.50s; use it as it is", text)
	}
	return types.Double(float)
}

// truncate drops the fraction, as CEL's int() and uint() do.
func truncate(d decimal, to ref.Type) ref.Val {
	if fraction := d.fraction(); fraction != nil {
		whole := new(big.Int).Quo(fraction.Num(), fraction.Denom())
		if to == types.IntType && whole.IsInt64() {
			return types.Int(whole.Int64())
		}
		if to == types.UintType && whole.IsUint64() {
			return types.Uint(whole.Uint64())
		}
	}
	return types.NewErr("the number does not fit in %s()", to.TypeName())
}
