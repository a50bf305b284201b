package expr

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"

	"github.com/postrider-dev/postrider/models"
)

// timeLimit is a backstop for work that the cost limit undercounts. It is
// generous so that a busy machine does not fail a legitimate expression.
const timeLimit = 5 * time.Second

var errTooCostly = errors.New("the expression exceeded its cost limit; use fewer loops, or less of the data")

// Input is an event as filters and transforms see it. It is safe for concurrent use.
// The errors of its methods are safe to show to the endpoint's owner.
type Input struct {
	event *models.Event
	data  func() ref.Val
}

// NewInput returns the input for event, which must not change afterwards.
// Its data is parsed when an expression first reads it.
func NewInput(event *models.Event) *Input {
	return &Input{event: event, data: sync.OnceValue(func() ref.Val { return decode(event.Data) })}
}

// Filter reports whether the event passes expr.
func (in *Input) Filter(expr string) (bool, error) {
	if expr == "" {
		return true, nil
	}
	value, err := in.evaluate(expr)
	if err != nil {
		return false, fmt.Errorf("the filter failed: %w", err)
	}
	passes, ok := value.(types.Bool)
	if !ok {
		return false, fmt.Errorf("the filter failed: it must give true or false, but gave %s", value.Type().TypeName())
	}
	return bool(passes), nil
}

// Transform returns the JSON that expr makes of the event, the same bytes every time.
// Numbers keep their digits, and objects the order of their keys.
func (in *Input) Transform(expr string) ([]byte, error) {
	if expr == "" {
		return in.event.Data, nil
	}
	var body encoder
	value, err := in.evaluate(expr)
	if err == nil {
		err = body.encode(value)
	}
	if err != nil {
		return nil, fmt.Errorf("the transform failed: %w", err)
	}
	return body.Bytes(), nil
}

func (in *Input) evaluate(expr string) (ref.Val, error) {
	compiled, err := compile(expr)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeLimit)
	defer cancel()
	value, _, err := compiled.ContextEval(ctx, variables{in})
	if err == nil {
		return value, nil
	}
	if _, cancelled := errors.AsType[interpreter.EvalCancelledError](err); cancelled || ctx.Err() != nil {
		return nil, errTooCostly
	}
	return nil, errors.New(sanitize(err.Error()))
}

// variables is the [interpreter.Activation] of an input.
type variables struct{ *Input }

func (variables) Parent() interpreter.Activation { return nil }

func (v variables) ResolveName(name string) (any, bool) {
	switch name {
	case "data":
		return v.data(), true
	case "event_type":
		return types.String(v.event.Type), true
	case "event_id":
		return types.String(v.event.PlatformID()), true
	case "org_id":
		return types.String(v.event.OrgPlatformID()), true
	case "source":
		return types.String(v.event.Source), true
	case "timestamp":
		return types.Timestamp{Time: v.event.Timestamp.UTC()}, true
	default:
		return nil, false
	}
}
