package expr

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// MaxBodyBytes is the size of the largest body that a transform may make.
const MaxBodyBytes = 2 << 20

var errTooLarge = fmt.Errorf("its result is larger than %d MiB", MaxBodyBytes>>20)

// encoder writes CEL values as compact JSON.
type encoder struct {
	bytes.Buffer
	// read counts the publisher's JSON that was copied. White space
	// is dropped from it, and so is not limited by MaxBodyBytes.
	read int
}

func (e *encoder) encode(value ref.Val) error {
	if err := e.write(value); err != nil {
		return err
	}
	if e.Len() > MaxBodyBytes || e.read > 8*MaxBodyBytes {
		return errTooLarge
	}
	return nil
}

func (e *encoder) write(value ref.Val) error {
	switch value := value.(type) {
	case *object:
		if value.text != nil {
			return e.copy(value.text)
		}
		return e.object(value)
	case *array:
		return e.copy(value.text)
	case traits.Lister:
		return e.list(value)
	case *types.Optional:
		if !value.HasValue() {
			return e.write(types.NullValue)
		}
		return e.write(value.GetValue())
	case number:
		e.WriteString(string(value))
		return nil
	case types.Null:
		e.WriteString("null")
		return nil
	case types.Timestamp:
		return e.scalar(types.String(value.UTC().Format(time.RFC3339Nano)))
	case types.Duration:
		return e.scalar(value.ConvertToType(types.StringType))
	case types.String, types.Bytes, types.Bool, types.Int, types.Uint, types.Double:
		return e.scalar(value)
	default:
		return fmt.Errorf("a value of type %s cannot be written as JSON", value.Type().TypeName())
	}
}

func (e *encoder) copy(text []byte) error {
	e.read += len(text)
	return json.Compact(&e.Buffer, text)
}

func (e *encoder) scalar(value ref.Val) error {
	out := json.NewEncoder(&e.Buffer)
	out.SetEscapeHTML(false)
	if out.Encode(value.Value()) != nil {
		return errors.New("JSON has no way to write infinity or NaN")
	}
	e.Truncate(e.Len() - len("\n"))
	return nil
}

func (e *encoder) object(value *object) error {
	e.WriteByte('{')
	for i, key := range value.keys {
		if _, ok := key.(types.String); !ok {
			return fmt.Errorf("the keys of a JSON object must be strings, not %s; use string(key)", key.Type().TypeName())
		}
		if i > 0 {
			e.WriteByte(',')
		}
		if err := e.encode(key); err != nil {
			return err
		}
		e.WriteByte(':')
		if err := e.encode(value.Get(key)); err != nil {
			return err
		}
	}
	e.WriteByte('}')
	return nil
}

func (e *encoder) list(value traits.Lister) error {
	e.WriteByte('[')
	for i := range size(value) {
		if i > 0 {
			e.WriteByte(',')
		}
		if err := e.encode(value.Get(types.Int(i))); err != nil {
			return err
		}
	}
	e.WriteByte(']')
	return nil
}

func size(value traits.Sizer) int {
	n, _ := value.Size().(types.Int)
	return int(n)
}
