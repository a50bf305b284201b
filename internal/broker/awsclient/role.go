package awsclient

import (
	"context"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/models"
)

const (
	sessionName = "postrider"
	// assumeTimeout is needed because the SDK's cache takes the deadline off its caller's context.
	assumeTimeout = 15 * time.Second
	renewBefore   = time.Minute
	// roleRefused is STS's code both for a role that does not exist and for one that does not trust the caller.
	roleRefused = "AccessDenied"
)

// role is a customer's role, which the server assumes with its own identity.
type role struct {
	sts             *sts.Client
	arn, externalID string
}

// roleCredentials is the only use that destinations make of the server's identity. That identity signs requests to the
// operator's own STS and to nothing else, so neither the customer's region nor their endpoint is used here.
func roleCredentials(ctx context.Context, auth models.Auth) (aws.CredentialsProvider, error) {
	own, err := config.LoadDefaultConfig(ctx, config.WithDefaultRegion("us-east-1"), config.WithRetryer(NoRetries))
	if err != nil {
		return nil, ownFailure(err)
	}
	assumed := role{sts: sts.NewFromConfig(own), arn: auth.RoleARN, externalID: auth.ExternalID}
	return aws.NewCredentialsCache(assumed, func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = renewBefore }), nil
}

// Retrieve refuses a role that can be assumed without the external id. Any customer could name such a role, though
// it may be another customer's or the operator's.
func (r role) Retrieve(ctx context.Context) (aws.Credentials, error) {
	ctx, cancel := context.WithTimeout(ctx, assumeTimeout)
	defer cancel()
	_, err := r.assume(ctx, nil)
	switch {
	case err == nil:
		return aws.Credentials{}, broker.Denied("the role's trust policy must require the external id %s, and it requires none", r.externalID)
	case Code(err) != roleRefused:
		return aws.Credentials{}, ownFailure(err)
	}
	session, err := r.assume(ctx, &r.externalID)
	switch {
	case Code(err) == roleRefused:
		return aws.Credentials{}, broker.Denied("the role does not exist, or does not trust this server with the external id %s", r.externalID)
	case err != nil:
		return aws.Credentials{}, ownFailure(err)
	}
	return session, nil
}

func (r role) assume(ctx context.Context, externalID *string) (aws.Credentials, error) {
	return stscreds.NewAssumeRoleProvider(r.sts, r.arn, func(o *stscreds.AssumeRoleOptions) {
		o.RoleSessionName = sessionName
		o.ExternalID = externalID
	}).Retrieve(ctx)
}

// ownFailure shows only the error's code, since its text describes the operator's account and machines.
func ownFailure(err error) error {
	if code := Code(err); code != "" {
		return broker.Denied("AWS refused this server's own request for the role, with %s", code)
	}
	return broker.Denied("this server cannot assume roles: it has no AWS identity of its own, or cannot reach AWS STS")
}
