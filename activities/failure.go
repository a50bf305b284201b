package activities

import (
	"errors"

	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/internal/egress"
)

// attemptFailedType is the type of the error with which an activity ends when its attempt has failed.
const attemptFailedType = "AttemptFailed"

// ShowFailures says whether a failed attempt also fails its activity, which makes the Web UI draw it as failed. It is off at
// first, and must be while a worker of the first release may be running: that one would end the workflow.
func (a *Activities) ShowFailures(show bool) { a.showFailures.Store(show) }

// attemptFailed returns an error that Temporal does not retry. It is benign, so that the SDK's metrics count our own faults only.
func attemptFailed(message string, result AttemptResult) error {
	return temporal.NewApplicationErrorWithOptions(message, attemptFailedType, temporal.ApplicationErrorOptions{
		NonRetryable: true, Category: temporal.ApplicationErrorCategoryBenign, Details: []any{result},
	})
}

// FailedAttempt returns the result that an activity's error carries, if the error stands for a failed attempt.
func FailedAttempt(err error) (result AttemptResult, failed bool) {
	failure, found := errors.AsType[*temporal.ApplicationError](err)
	if !found || failure.Type() != attemptFailedType {
		return AttemptResult{}, false
	}
	err = failure.Details(&result)
	return result, err == nil
}

// Failure returns the HTTP status or the kind of error of an attempt that failed, and "" for one that succeeded.
func (m *Made) Failure() string {
	if egress.Outcome(m.Outcome) == egress.OutcomeSuccess {
		return ""
	}
	return m.ending()
}
