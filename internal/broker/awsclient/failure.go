package awsclient

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/postrider-dev/postrider/internal/broker"
)

// ErrNoReceipt is for a response that has a good status but does not name what was stored, as any web server might send.
var ErrNoReceipt = errors.New("the server's response does not confirm that it was stored; check the URL's endpoint")

// deniedCodes are about credentials. Some services send them with the status 400.
var deniedCodes = []string{
	"AccessDenied", "AccessDeniedException", "ExpiredToken", "ExpiredTokenException", "IncompleteSignatureException",
	"InvalidClientTokenId", "InvalidSignatureException", "InvalidToken", "UnrecognizedClientException",
}

// tooLargeTexts are how S3, SQS and EventBridge refuse a size. The last two have no code of their own for it.
var tooLargeTexts = []string{"EntityTooLarge", "Message must be shorter than", "Total size of the entries"}

// Code returns the code of a service's error, and "" for any other.
func Code(err error) string {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return refusal.ErrorCode()
	}
	return ""
}

// Explain names the cause of a failure to send size bytes.
func Explain(err error, size int) error {
	status := 0
	if response, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		status = response.HTTPStatusCode()
	}
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return Refusal(status, refusal.ErrorCode(), refusal.ErrorMessage(), size)
	}
	if status >= http.StatusMultipleChoices {
		return Refusal(status, fmt.Sprintf("status %d", status), http.StatusText(status), size)
	}
	return err
}

// Refusal words a service's refusal of size bytes.
func Refusal(status int, code, message string, size int) error {
	text := strings.TrimSuffix(code+": "+message, ": ")
	aboutSize := slices.ContainsFunc(tooLargeTexts, func(part string) bool { return strings.Contains(text, part) })
	switch {
	case aboutSize, status == http.StatusRequestEntityTooLarge:
		return broker.TooLarge(size, 0)
	case status == http.StatusUnauthorized, status == http.StatusForbidden, slices.Contains(deniedCodes, code):
		return broker.Denied("%s", text)
	default:
		return broker.Rejected("%s", text)
	}
}
