package service

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/postrider-dev/postrider/internal/jsonshape"
)

// CheckData accepts an event's data that came by itself, and not within a request that was decoded.
func CheckData(text []byte) error {
	if json.Valid(text) {
		return CheckDataDepth(text)
	}
	err := json.Unmarshal(text, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return ExplainSyntax("data", text, syntax)
	}
	return fieldError("data", err)
}

// CheckDataDepth refuses an event's data if it is nested too deeply.
func CheckDataDepth(data []byte) error {
	if jsonshape.Of(data).Depth > MaxDataDepth {
		return tooDeep()
	}
	return nil
}

func tooDeep() error {
	return Invalid("data", "is nested too deeply; the limit is %d levels", MaxDataDepth)
}

// ExplainSyntax says where text stops being JSON. subject names the text, as in "the body".
func ExplainSyntax(subject string, text []byte, syntax *json.SyntaxError) error {
	before := text[:syntax.Offset]
	// The decoder reports its own limit on nesting as a syntax error.
	if jsonshape.Of(before).Depth > 2*MaxDataDepth {
		return tooDeep()
	}
	line := 1 + bytes.Count(before, []byte("\n"))
	return &Error{Code: CodeUnreadable, Detail: fmt.Sprintf("%s is not valid JSON at line %d, byte %d: %s", subject, line, syntax.Offset, syntax)}
}
