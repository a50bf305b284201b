package broker

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/urlmask"
	"github.com/postrider-dev/postrider/models"
)

const (
	maxMessageBytes = 500
	// minSecretBytes keeps a short secret from masking unrelated text.
	minSecretBytes = 5
)

// socketAddresses matches what package net puts into its errors, which would show the operator's network.
var socketAddresses = regexp.MustCompile(`\b(dial|read|write) (tcp|udp)[46]? \S+: `)

// failure is an error whose cause a kind has recognized.
type failure struct {
	outcome egress.Outcome
	message string
}

func (f *failure) Error() string { return f.message }

// Rejected says that the broker did not take the message, and why: "the topic orders does not exist".
func Rejected(format string, args ...any) error {
	return &failure{outcome: egress.OutcomeRejected, message: "the broker rejected the message: " + fmt.Sprintf(format, args...)}
}

// Denied says that the credentials are wrong, or lack a permission.
func Denied(format string, args ...any) error {
	return &failure{outcome: egress.OutcomeAuth, message: "access was denied: " + fmt.Sprintf(format, args...)}
}

// TooLarge says that the broker takes no message of this size, in bytes. limit is 0 if it is not known.
func TooLarge(size, limit int) error {
	message := fmt.Sprintf("the message is too large for the broker: it has %d bytes", size)
	if limit > 0 {
		message += fmt.Sprintf(", and the limit is %d", limit)
	}
	return &failure{outcome: egress.OutcomeTooLarge, message: message}
}

// explain names the cause of err. dialErr is a failure to connect during the same attempt, or nil.
func explain(ctx context.Context, err, dialErr error, timeout time.Duration) destination.Result {
	if known, ok := errors.AsType[*failure](err); ok {
		return destination.Result{Outcome: known.outcome, Message: known.message}
	}
	if dialErr != nil {
		if result, ok := egress.Explain(dialErr); ok {
			return result
		}
	}
	// A connection's own deadline can pass just before the context knows of it.
	if deadline, _ := ctx.Deadline(); !time.Now().Before(deadline) {
		return destination.Result{Outcome: egress.OutcomeTimeout, Message: "timeout: the broker did not acknowledge the message within " + timeout.String()}
	}
	if result, ok := egress.Explain(err); ok {
		return result
	}
	return destination.Result{Outcome: egress.OutcomeConnection, Message: "the message was not acknowledged: " + err.Error()}
}

// redact makes a client's or a broker's words safe to store and to show.
func redact(message string, auth *models.Auth) string {
	if auth != nil {
		for _, secret := range auth.Secrets() {
			if len(*secret) >= minSecretBytes {
				message = strings.ReplaceAll(message, *secret, urlmask.Mask)
			}
		}
	}
	return egress.Printable(socketAddresses.ReplaceAllString(message, ""), maxMessageBytes)
}
