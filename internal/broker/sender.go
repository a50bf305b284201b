package broker

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

// defaultTimeout replaces a Message.Timeout of 0, so that every attempt has a deadline.
const defaultTimeout = 30 * time.Second

// sender is the [destination.Destination] for one kind.
type sender struct {
	kind Kind
	// description is the kind's, under the operator's settings.
	description destination.Description
	config      Config
	pool        *pool
}

func (s *sender) Schemes() []string { return []string{s.kind.Scheme} }

func (s *sender) Describe() destination.Description { return s.description }

// Gone recognizes nothing: a missing queue is often made again, so only lasting failure disables its endpoint.
func (*sender) Gone(destination.Result) string { return "" }

func (s *sender) CheckAuth(auth models.Auth) error {
	switch {
	case auth.Type == "" && s.kind.NeedsAuth:
		return fmt.Errorf("%s needs credentials in auth", s.kind.Name)
	case auth.Type == "":
		return nil
	case !slices.Contains(s.description.Auth, auth.Type):
		return fmt.Errorf("this server does not allow the auth type %s for %s", auth.Type, s.kind.Name)
	case s.kind.CheckAuth != nil:
		return s.kind.CheckAuth(auth)
	default:
		return nil
	}
}

// Send ends within the message's timeout, even if the kind's client does not.
func (s *sender) Send(ctx context.Context, message destination.Message) destination.Result {
	if message.Timeout <= 0 {
		message.Timeout = defaultTimeout
	}
	start := time.Now()
	ctx, cancel := context.WithTimeout(ctx, message.Timeout)
	defer cancel()
	result := s.send(ctx, message, start)
	result.Message = redact(result.Message, message.Endpoint.Credentials.Auth)
	result.Duration = time.Since(start)
	return result
}

func (s *sender) send(ctx context.Context, message destination.Message, start time.Time) destination.Result {
	entry, err := s.pool.acquire(message.Endpoint, s.target)
	if err != nil {
		return explain(ctx, err, nil, message.Timeout)
	}
	defer s.pool.release(entry)

	done := make(chan error, 1)
	go func() { done <- s.sendWith(ctx, entry, message) }()
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err == nil {
		return destination.Result{Outcome: egress.OutcomeSuccess}
	}
	result := explain(ctx, err, entry.target.dialFailure(start), message.Timeout)
	aboutMessage := result.Outcome == egress.OutcomeRejected || result.Outcome == egress.OutcomeTooLarge
	if !aboutMessage || !entry.opened.Load() {
		s.pool.discard(entry)
	}
	return result
}

func (s *sender) sendWith(ctx context.Context, entry *entry, message destination.Message) (err error) {
	// The client reads what a customer's server sends, and that must not end the process.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the %s client failed: %v", s.kind.Name, cause)
		}
	}()
	client, err := entry.open(ctx, s.kind)
	if err != nil {
		return err
	}
	return client.Send(ctx, message)
}

// target checks an endpoint again, since the operator's settings may have changed since it was stored.
func (s *sender) target(endpoint *models.Endpoint) (*Target, error) {
	target, err := s.parse(endpoint.URL)
	if err != nil {
		return nil, &failure{outcome: egress.OutcomeGuard, message: err.Error()}
	}
	if auth := endpoint.Credentials.Auth; auth != nil {
		target.Auth = *auth
	}
	if err := s.CheckAuth(target.Auth); err != nil {
		return nil, &failure{outcome: egress.OutcomeAuth, message: err.Error()}
	}
	if target.Auth.Type == models.AuthAWSRole {
		target.Auth.ExternalID = models.AWSExternalID(endpoint.OrgID)
	}
	var certificate *egress.Certificate
	if target.Auth.Type == models.AuthCertificate {
		certificate = &egress.Certificate{CertPEM: target.Auth.Certificate, KeyPEM: target.Auth.PrivateKey}
	}
	target.tls, err = s.config.Egress.TLSConfig(certificate)
	if err != nil {
		return nil, &failure{outcome: egress.OutcomeAuth, message: err.Error()}
	}
	return target, nil
}
