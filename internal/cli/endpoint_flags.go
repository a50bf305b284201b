package cli

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

// addEndpointFlags adds the flags that create and update share.
func addEndpointFlags(command *cobra.Command, p *client.EndpointParams) {
	f := command.Flags()
	f.SortFlags = false
	f.Var(optional(&p.Name, "text", asText), "name", "a display name")
	f.Var(optional(&p.Description, "text", asText), "description", "what the endpoint is for")
	f.Var(listOf(&p.EventTypes, "types", asText), "event-types", "names or prefixes such as 'kyc.*', comma-separated; a new endpoint gets '*'")
	f.Var(listOf(&p.Channels, "names", asText), "channels", "deliver only the events that have one of these channels, comma-separated")
	addOwnFieldFlags(command, &p.ExternalID, &p.Metadata)
	addOptionalSwitch(command, &p.Enabled, "enabled", "whether it gets deliveries; --enabled=false disables it")
	f.Var(optional(&p.Filter, "CEL", textOrFile), "filter", "deliver only the events for which this is true, or @file")
	f.Var(optional(&p.Transform, "CEL", textOrFile), "transform", "an expression that gives the body to send, or @file")
	f.Var(headerFlag(&p.Headers), "header", "an extra header, or Content-Type; repeat the flag for each one; together they replace the existing headers")
	f.Var(optional(&p.RateLimit, "number", parseRate), "rate-limit", "the maximum attempts per second; 0 is no limit")
	f.Var(optional(&p.MaxConcurrency, "number", parseWhole), "max-concurrency", "the maximum concurrent attempts")
	addOptionalSwitch(command, &p.Ordered, "ordered", "deliver the events of one ordering key one after another")
	addOptionalSwitch(command, &p.Asymmetric, "asymmetric", "also sign with Ed25519 (standard format only)")
	addAuthFlags(command, p)
	completeFlag(command, "event-types", completeEventTypes)
}

func addAuthFlags(command *cobra.Command, p *client.EndpointParams) {
	f := command.Flags()
	auth := &client.Auth{}
	add := func(kind client.AuthType, name string, value parsedFlag, usage string) {
		f.Var(parsedFlag{value.kind, func(text string) error {
			auth.Type = kind
			p.Auth = auth
			return value.set(text)
		}}, name, usage)
	}
	add(client.AuthOAuth2, "oauth-token-url", into(&auth.TokenURL, "URL", asText), "authenticate to the receiver with OAuth 2 client credentials, using this token URL")
	add(client.AuthOAuth2, "oauth-client-id", into(&auth.ClientID, "text", asText), "the client's id")
	add(client.AuthOAuth2, "oauth-client-secret", into(&auth.ClientSecret, "secret", parseSecret), "the client's secret, or @file")
	add(client.AuthOAuth2, "oauth-scopes", listOf(&auth.Scopes, "scopes", asText), "the scopes to request, comma-separated")
	add(client.AuthOAuth2, "oauth-audience", into(&auth.Audience, "text", asText), "the audience to request")
	add(client.AuthClientCertificate, "client-cert", into(&auth.Certificate, "file", readText), "authenticate to the receiver with this certificate, in PEM")
	add(client.AuthClientCertificate, "client-key", into(&auth.PrivateKey, "file", readText), "the certificate's private key, in PEM")
	add(client.AuthPassword, "username", into(&auth.Username, "text", asText), "authenticate to a broker as this user")
	add(client.AuthPassword, "password", into(&auth.Password, "secret", parseSecret), "the user's password, or @file")
	add(client.AuthToken, "broker-token", into(&auth.Token, "secret", parseSecret), "authenticate to a broker with this token, or @file")
	add(client.AuthNATSCredentials, "nats-credentials", into(&auth.Credentials, "file", readText), "authenticate to NATS with this credentials file")
	add(client.AuthAWSKeys, "aws-access-key-id", into(&auth.AccessKeyID, "text", asText), "authenticate to AWS with this access key")
	add(client.AuthAWSKeys, "aws-secret-access-key", into(&auth.SecretAccessKey, "secret", parseSecret), "the access key's secret, or @file")
	add(client.AuthAWSKeys, "aws-session-token", into(&auth.SessionToken, "secret", parseSecret), "the session token of a temporary key, or @file")
	add(client.AuthAWSRole, "aws-role-arn", into(&auth.RoleARN, "ARN", asText), "authenticate to AWS by assuming this role")
	add(client.AuthServiceAccount, "gcp-service-account", into(&auth.Credentials, "file", readText), "authenticate to Google Cloud with this JSON key")
	f.VarPF(parsedFlag{"bool", func(text string) error {
		off, err := strconv.ParseBool(text)
		if off {
			p.Auth = &client.Auth{}
		}
		return err
	}}, "no-login", "", "do not authenticate to the receiver").NoOptDefVal = "true"
	command.MarkFlagsRequiredTogether("oauth-token-url", "oauth-client-id", "oauth-client-secret")
	command.MarkFlagsRequiredTogether("client-cert", "client-key")
	command.MarkFlagsRequiredTogether("username", "password")
	command.MarkFlagsRequiredTogether("aws-access-key-id", "aws-secret-access-key")
	command.MarkFlagsMutuallyExclusive("oauth-token-url", "client-cert", "username", "broker-token", "nats-credentials",
		"aws-access-key-id", "aws-role-arn", "gcp-service-account", "no-login")
}

func headerFlag(headers *map[string]string) parsedFlag {
	return parsedFlag{"'Name: value'", func(text string) error {
		if *headers == nil {
			*headers = map[string]string{}
		}
		if text == "" {
			return nil
		}
		name, value, ok := strings.Cut(text, ":")
		if !ok {
			return errors.New("must look like 'Name: value'")
		}
		(*headers)[strings.TrimSpace(name)] = strings.TrimSpace(value)
		return nil
	}}
}

// parseSecret drops the line end that a file has, and keeps any other white space, which may be part of the key.
func parseSecret(text string) (string, error) {
	secret, err := textOrFile(text)
	if strings.HasPrefix(text, "@") {
		secret = strings.TrimRight(secret, "\r\n")
	}
	if err == nil && strings.TrimSpace(secret) == "" {
		err = errors.New("is empty")
	}
	return secret, err
}

func parseRate(text string) (float64, error) {
	rate, err := strconv.ParseFloat(cmp.Or(text, "0"), 64)
	if err != nil {
		return 0, errors.New("must be a number, such as 10 or 0.5")
	}
	return rate, nil
}

func parseWhole(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil {
		return 0, errors.New("must be a whole number")
	}
	return n, nil
}
