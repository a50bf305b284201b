package broker_test

import (
	"context"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// owner manages endpoints as the admin.
type owner struct {
	*rig.Rig
	t      *testing.T
	caller service.Caller
}

func newOwner(t *testing.T, script *scripted, roles bool) owner {
	t.Helper()
	r := rig.New(t, rig.Options{Brokers: []broker.Kind{script.kind(), script.cloudKind()}, AWSRoles: roles})
	caller, err := r.Service.Authenticate(t.Context(), service.Credential{Value: testkit.AdminToken})
	require.NoError(t, err)
	return owner{r, t, caller}
}

func (o owner) create(url string, auth *models.Auth) (*service.Endpoint, error) {
	return o.Service.CreateEndpoint(o.t.Context(), o.caller, service.EndpointInput{URL: &url, Auth: auth}, "")
}

func (o owner) update(endpoint *service.Endpoint, url string, auth *models.Auth) error {
	_, err := o.Service.UpdateEndpoint(o.t.Context(), o.caller, endpoint.ID, service.EndpointInput{URL: &url, Auth: auth})
	return err
}

func TestAuthThatDoesNotSuitTheURLIsRefused(t *testing.T) {
	o := newOwner(t, &scripted{}, false)
	for _, c := range []struct {
		url   string
		auth  *models.Auth
		cause string
	}{
		{rig.Nowhere, password("secret"), "auth.type: must be one of oauth2, client_certificate"},
		{rig.Nowhere, &models.Auth{Type: models.AuthOAuth2, Token: "a"}, "auth.token: does not belong"},
		{queueURL, &models.Auth{Type: models.AuthOAuth2}, "auth.type: must be one of password, client_certificate"},
		{queueURL, &models.Auth{Password: "a"}, "auth.type: must be"},
		{queueURL, password(""), "auth.password: is required"},
		{queueURL, password("a\nb"), "auth.password:"},
		{queueURL, password(service.Mask), "auth.password: has no stored value"},
		{queueURL, &models.Auth{Type: models.AuthPassword, Username: "a", Password: "b", ClientID: "c"}, "auth.client_id: does not belong"},
		{"cloud://a/b", nil, "auth: Queue needs credentials"},
		{"cloud://a/b", &models.Auth{}, "auth: Queue needs credentials"},
		{"cloud://a/b", &models.Auth{Type: models.AuthAWSRole, RoleARN: "arn"}, "auth.type: must be one of aws_keys"},
		{"other://a/b", nil, "this server also sends to queue://, cloud://"},
		{"queues://a/b", nil, "write the scheme as queue://"},
	} {
		_, err := o.create(c.url, c.auth)
		require.ErrorContains(t, err, c.cause)
	}
}

func TestAPasswordIsHiddenAndStaysWithItsServer(t *testing.T) {
	var sent string
	o := newOwner(t, &scripted{send: func(_ context.Context, target *broker.Target) error {
		sent = target.Auth.Password
		return nil
	}}, false)
	endpoint, err := o.create(queueURL, password("hunter2"))
	require.NoError(t, err)
	require.Equal(t, password(service.Mask), endpoint.Credentials.Auth)

	for _, elsewhere := range []string{"queue://127.0.0.1:2/orders", queueURL + "?tls=false"} {
		require.ErrorContains(t, o.update(endpoint, elsewhere, nil), "must be sent again")
		require.ErrorContains(t, o.update(endpoint, elsewhere, password(service.Mask)), "must be sent again")
	}
	require.ErrorContains(t, o.update(endpoint, rig.Nowhere, nil), "is password, which a webhook does not take")
	require.NoError(t, o.update(endpoint, queueURL+"2", password(service.Mask)))
	o.Attempt(o.Publish(`{}`))
	require.Equal(t, "hunter2", sent)

	audit := o.Get("audit").Body
	require.Contains(t, audit, "auth.password")
	require.NotContains(t, audit+o.Get("webhooks").Body, "hunter2")

	require.NoError(t, o.update(endpoint, rig.Nowhere, &models.Auth{}))
	require.Equal(t, rig.Nowhere, o.Get("webhooks/"+endpoint.ID.String()).Text("url"))
}

func TestTheExternalIDIsShownAndCannotBeChosen(t *testing.T) {
	o := newOwner(t, &scripted{}, true)
	_, err := o.create("cloud://a/b", &models.Auth{Type: models.AuthAWSRole, RoleARN: "arn", ExternalID: models.AWSExternalID(models.NewID())})
	require.ErrorContains(t, err, "auth.external_id: cannot be chosen")

	endpoint, err := o.create("cloud://a/b", &models.Auth{Type: models.AuthAWSRole, RoleARN: "arn"})
	require.NoError(t, err)
	require.Equal(t, models.AWSExternalID(endpoint.OrgID), endpoint.Credentials.Auth.ExternalID)
	require.NoError(t, o.update(endpoint, endpoint.URL, endpoint.Credentials.Auth))
}

func TestAWorkerWithoutTheKindSpendsNoAttempt(t *testing.T) {
	o := newOwner(t, &scripted{}, false)
	endpoint, err := o.create(queueURL, nil)
	require.NoError(t, err)
	id := o.Publish(`{}`)

	without := rig.New(t, rig.Options{SQLiteFile: o.Options.SQLiteFile})
	_, err = without.RunAttempt(o.Delivery(id))
	require.ErrorContains(t, err, "retryable: true")
	require.Zero(t, o.Delivery(id).AttemptCount)

	o.Attempt(id)
	require.Equal(t, models.StatusSuccess, o.Delivery(id).Status)
	without.Patch(endpoint.ID.String(), `{"enabled":false}`)
	without.Post("webhooks", `{"url":"`+queueURL+`"}`).Refuses(http.StatusUnprocessableEntity, "not supported")
}

func TestAReleaseWithoutBrokersCannotOpenTheEndpoint(t *testing.T) {
	o := newOwner(t, &scripted{}, false)
	// This row says that the first release's servers may still be running.
	require.NoError(t, o.DB.Write(t.Context(), func(tx *gorm.DB) error {
		return tx.Exec("INSERT INTO settings (name, key_id, sealed) VALUES ('clear_endpoint_urls', '', '')").Error
	}))
	endpoint, err := o.create(queueURL, nil)
	require.NoError(t, err)

	var stored models.Endpoint
	require.NoError(t, o.DB.Read(t.Context()).Take(&stored, "id = ?", endpoint.ID).Error)
	require.Empty(t, stored.ClearURL)
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(t, err)
	for _, earlierOwner := range [][]byte{stored.ID[:], slices.Concat(stored.ID[:], []byte("url"))} {
		_, err := keys.Open(stored.KeyID, stored.Sealed, earlierOwner)
		require.Error(t, err)
	}
	require.NoError(t, o.Store.Unseal(&stored))
	require.Equal(t, queueURL, stored.URL)
}
