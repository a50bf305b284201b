package service

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// keyLifetime is how long an IdempotencyKey stands for its first request.
	keyLifetime = 12 * time.Hour
	// claimLifetime frees the key of a request whose server has died. No request takes as long.
	claimLifetime = 2 * time.Minute
	// A repeat asks claimPolls times, claimPause apart, whether the first request has ended.
	claimPolls = 30
	claimPause = 100 * time.Millisecond
	// settleTimeout bounds recording how a request ended, which goes on if its client has left.
	settleTimeout = 5 * time.Second
)

// IdempotencyKey makes a request a repeat of one that had the same three values in the last 12 hours, whatever their bodies.
type IdempotencyKey struct {
	// Value is the client's key. If it is empty, the request is never a repeat.
	Value string
	// Token is the request's bearer token, and Path what it was sent to.
	Token, Path string
}

func (k IdempotencyKey) derive(purpose string) []byte {
	mac := hmac.New(sha256.New, []byte(k.Token))
	mac.Write(fmt.Appendf(nil, "%q %q %q", purpose, k.Path, k.Value))
	return mac.Sum(nil)
}

func (k IdempotencyKey) hash() string {
	if k.Value == "" {
		return ""
	}
	return hex.EncodeToString(k.derive("lookup"))
}

// cipher encrypts a response, which may hold a secret. Only a repeat of the request has what it takes to decrypt it.
func (k IdempotencyKey) cipher() (cipher.AEAD, error) {
	block, err := aes.NewCipher(k.derive("response"))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// Response is the response to a request that succeeded. The JSON names are a stored format.
type Response struct {
	Status int    `json:"status"`
	Body   []byte `json:"body"`
}

// Once calls do, unless the request is a repeat: that gets the first response again. A request that fails leaves its
// key free. The response is stored after the change, so events go through PublishOnce, which stores both together.
func (s *Service) Once(ctx context.Context, key IdempotencyKey, do func() (Response, error)) (Response, error) {
	if key.Value == "" {
		return do()
	}
	aead, err := key.cipher()
	if err != nil {
		return Response{}, fmt.Errorf("deriving the response's key: %w", err)
	}
	earlier, err := s.claim(ctx, key.hash())
	if err != nil {
		return Response{}, err
	}
	if earlier != nil {
		return openResponse(aead, earlier)
	}
	response, failure := do()

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), settleTimeout)
	defer cancel()
	if failure != nil {
		err = s.store.ReleaseRequest(ctx, key.hash())
	} else {
		text, _ := json.Marshal(response) // a number and bytes always encode
		err = s.store.FinishRequest(ctx, key.hash(), aead.Seal(nil, nil, text, nil), keyLifetime)
	}
	if err != nil {
		// An error would have the caller make the change again.
		s.config.Log.WarnContext(ctx, "the end of a request with an idempotency key was not recorded", "error", err)
	}
	return response, failure
}

// claim returns nil once the key is this request's, or else the encrypted response to an earlier one.
func (s *Service) claim(ctx context.Context, hash string) ([]byte, error) {
	for range claimPolls {
		claimed, earlier, err := s.store.ClaimRequest(ctx, hash, claimLifetime)
		if err != nil || claimed {
			return nil, err
		}
		if len(earlier) > 0 {
			return earlier, nil
		}
		select {
		case <-time.After(claimPause):
		case <-ctx.Done():
			return nil, fmt.Errorf("waiting for a request with the same idempotency key: %w", ctx.Err())
		}
	}
	return nil, retryLater(CodeUnavailable, "a request with the same idempotency key is still under way; try again shortly")
}

func openResponse(aead cipher.AEAD, sealed []byte) (Response, error) {
	text, err := aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return Response{}, fmt.Errorf("decrypting a stored response: %w", err)
	}
	var response Response
	if err := json.Unmarshal(text, &response); err != nil {
		return Response{}, fmt.Errorf("decoding a stored response: %w", err)
	}
	return response, nil
}

// PublishOnce stores one event of the organization that the caller has entered, and returns it. A repeat of the request
// gets the first event. Any other request with a stored event's own id is a conflict, even if its content is the same.
// The caller gets no receipt, so the event is never held for its type.
func (s *Service) PublishOnce(ctx context.Context, caller Caller, key IdempotencyKey, event EventInput) (*models.Event, error) {
	request := ingest.Request{Events: []EventInput{event}, IdempotencyKey: key.hash(), NeverHold: true}
	stored, isNew, err := s.publishOrFind(ctx, caller, request)
	if err != nil || isNew || s.store.Now().Sub(stored.CreatedAt) < keyLifetime {
		return stored, err
	}
	if err := s.store.ForgetIdempotencyKey(ctx, stored.Seq); err != nil {
		return nil, fmt.Errorf("freeing an expired idempotency key: %w", err)
	}
	stored, _, err = s.publishOrFind(ctx, caller, request)
	return stored, err
}

// publishOrFind returns the new event, or else the one that has the request's key.
func (s *Service) publishOrFind(ctx context.Context, caller Caller, request ingest.Request) (event *models.Event, isNew bool, err error) {
	receipts, err := s.publish(ctx, caller, request, func(int) string { return "" })
	if err != nil && !hasCode(err, CodeIdempotencyConflict) {
		return nil, false, err
	}
	if err == nil && !receipts[0].Repeat {
		return receipts[0].Event, true, nil
	}
	event, err = s.config.Ingester.EventWithKey(ctx, caller.OrgID, request.IdempotencyKey)
	if errors.Is(err, store.ErrNotFound) {
		return nil, false, &Error{Code: CodeConflict, Field: "event_id", Detail: "belongs to an event that was published before"}
	}
	return event, false, err
}
