package awsclient_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/broker/cloudtest"
	"github.com/postrider-dev/postrider/internal/broker/eventbridge"
	"github.com/postrider-dev/postrider/internal/broker/s3"
	"github.com/postrider-dev/postrider/internal/broker/sqs"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

const queueURL = "sqs://eu-west-1/123456789012/orders?"

// eachKind runs a test with a URL that ends where a parameter can follow, and the host that AWS has for it.
func eachKind(t *testing.T, test func(t *testing.T, d cloudtest.Destination, address, host string)) {
	for _, c := range []struct {
		kind          broker.Kind
		address, host string
	}{
		{sqs.Destination, queueURL, "sqs.eu-west-1.amazonaws.com"},
		{eventbridge.Destination, "eventbridge://eu-west-1/default?", "events.eu-west-1.amazonaws.com"},
		{s3.Destination, "s3://acme?region=eu-west-1&", "acme.s3.eu-west-1.amazonaws.com"},
	} {
		t.Run(c.kind.Scheme, func(t *testing.T) { test(t, cloudtest.Open(t, c.kind, ""), c.address, c.host) })
	}
}

func TestTheServersOwnSettingsNeverServeACustomer(t *testing.T) {
	eachKind(t, func(t *testing.T, d cloudtest.Destination, address, host string) {
		own := cloudtest.NewStub(t, cloudtest.Always(http.StatusOK, ""))
		cloudtest.OwnAWSIdentity(t, own.URL)

		// The injected resolver finds nothing, so nothing is dialed.
		result := d.Send(t.Context(), brokertest.Message(address, cloudtest.AWSKeys()))
		require.Equal(t, egress.OutcomeDNS, result.Outcome, result.Message)
		require.Len(t, d.Names.Asked(), 1)
		require.Contains(t, d.Names.Asked()[0], host)

		for _, auth := range []*models.Auth{nil, {Type: models.AuthAWSKeys}} {
			result = d.Send(t.Context(), brokertest.Message(address+"endpoint="+own.URL, auth))
			require.NotEqual(t, egress.OutcomeSuccess, result.Outcome)
		}
		require.Empty(t, own.Requests())
	})
}

func TestAFailureIsNotRepeatedAndNamesItsCause(t *testing.T) {
	eachKind(t, func(t *testing.T, d cloudtest.Destination, address, _ string) {
		for status, want := range map[int]egress.Outcome{
			http.StatusServiceUnavailable: egress.OutcomeRejected, http.StatusForbidden: egress.OutcomeAuth,
			http.StatusRequestEntityTooLarge: egress.OutcomeTooLarge,
		} {
			server := cloudtest.NewStub(t, cloudtest.Always(status, "<html>no</html>"))
			result := d.Send(t.Context(), brokertest.Message(address+"endpoint="+server.URL, cloudtest.AWSKeys()))
			require.Equal(t, want, result.Outcome, result.Message)
			require.Len(t, server.Requests(), 1)
			require.Contains(t, server.Requests()[0].Header.Get("Authorization"), testkit.AWSAccessKeyID)
		}
	})
}

func TestAGoodStatusAloneIsNoSuccess(t *testing.T) {
	eachKind(t, func(t *testing.T, d cloudtest.Destination, address, _ string) {
		server := cloudtest.NewStub(t, cloudtest.Always(http.StatusOK, "{}"))
		result := d.Send(t.Context(), brokertest.Message(address+"endpoint="+server.URL, cloudtest.AWSKeys()))
		require.Contains(t, result.Message, "does not confirm")
	})
}

const (
	session = `<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>ASIAMADEUPSESSION000</AccessKeyId>
		<SecretAccessKey>made-up</SecretAccessKey><SessionToken>made-up-token</SessionToken><Expiration>2999-01-01T00:00:00Z</Expiration>
		</Credentials></AssumeRoleResult></AssumeRoleResponse>`
	refusal = `<ErrorResponse><Error><Code>AccessDenied</Code><Message>the-operators-user may not</Message></Error></ErrorResponse>`
)

func TestARoleMustRequireTheOrganizationsExternalID(t *testing.T) {
	org := models.NewID()
	for name, c := range map[string]struct {
		trusts  func(externalID string) bool
		failure string
	}{
		"it does":               {func(id string) bool { return id == models.AWSExternalID(org) }, ""},
		"it requires another's": {func(id string) bool { return id == "another" }, "does not trust this server"},
		"it requires none":      {func(string) bool { return true }, "it requires none"},
	} {
		t.Run(name, func(t *testing.T) {
			sts := cloudtest.NewStub(t, func(r cloudtest.Request) (int, string) {
				form, _ := url.ParseQuery(r.Body)
				if c.trusts(form.Get("ExternalId")) {
					return http.StatusOK, session
				}
				return http.StatusForbidden, refusal
			})
			cloudtest.OwnAWSIdentity(t, sts.URL)
			queue := cloudtest.NewStub(t, cloudtest.Always(http.StatusOK, `{"MessageId":"1"}`))
			d := cloudtest.Open(t, sqs.Destination, "")
			message := brokertest.Message(queueURL+"endpoint="+queue.URL,
				&models.Auth{Type: models.AuthAWSRole, RoleARN: "arn:aws:iam::123456789012:role/events", ExternalID: "another"})
			message.Endpoint.OrgID = org

			result := d.Send(t.Context(), message)
			if c.failure != "" {
				require.Equal(t, egress.OutcomeAuth, result.Outcome, result.Message)
				require.Contains(t, result.Message, c.failure)
				require.NotContains(t, result.Message, "the-operators-user")
				require.Empty(t, queue.Requests())
				return
			}
			require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
			require.Equal(t, egress.OutcomeSuccess, d.Send(t.Context(), message).Outcome)
			require.Len(t, sts.Requests(), 2, "the session serves the second message too")
			require.Contains(t, sts.Requests()[1].Header.Get("Authorization"), cloudtest.OwnAccessKeyID)
			require.Contains(t, queue.Requests()[0].Header.Get("Authorization"), "ASIAMADEUPSESSION000")
		})
	}
}

func TestARoleIsNamedByItsARN(t *testing.T) {
	err := cloudtest.Open(t, sqs.Destination, "").CheckAuth(models.Auth{Type: models.AuthAWSRole, RoleARN: "events"})
	require.ErrorContains(t, err, "arn:aws:iam::")
}
