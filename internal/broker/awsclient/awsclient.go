// Package awsclient owns what the brokers on AWS share: a client's settings, a customer's keys or role, and the wording of errors.
package awsclient

import (
	"context"
	"errors"
	"regexp"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/models"
)

var (
	regionPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,39}$`)
	rolePattern   = regexp.MustCompile(`^arn:aws[a-z-]*:iam::\d{12}:role/[!-~]{1,600}$`)
)

// AuthTypes are the types of authentication that AWS takes.
func AuthTypes() []models.AuthType { return []models.AuthType{models.AuthAWSKeys, models.AuthAWSRole} }

// CheckRegion refuses a region that is not one label, since it becomes part of a host name.
func CheckRegion(region string) error {
	if !regionPattern.MatchString(region) {
		return errors.New("the URL's region must be a name such as eu-west-1")
	}
	return nil
}

// CheckAuth refuses a role that is not named by its ARN.
func CheckAuth(auth models.Auth) error {
	if auth.Type == models.AuthAWSRole && !rolePattern.MatchString(auth.RoleARN) {
		return errors.New("the role's ARN must look like arn:aws:iam::123456789012:role/name")
	}
	return nil
}

// Config returns the settings of a client for a customer's target. The client does not retry, connects only through
// the target, and takes no setting from the server's variables or files.
func Config(ctx context.Context, target *broker.Target, region string) (aws.Config, error) {
	auth := target.Auth
	config := aws.Config{Region: region, HTTPClient: target.HTTPClient(), Retryer: NoRetries}
	if target.Endpoint != nil {
		config.BaseEndpoint = aws.String(target.Endpoint.String())
	}
	if auth.Type != models.AuthAWSRole {
		config.Credentials = credentials.NewStaticCredentialsProvider(auth.AccessKeyID, auth.SecretAccessKey, auth.SessionToken)
		return config, nil
	}
	var err error
	config.Credentials, err = roleCredentials(ctx, auth)
	return config, err
}

// NoRetries is an [aws.Config]'s Retryer.
func NoRetries() aws.Retryer { return aws.NopRetryer{} }
