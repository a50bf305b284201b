package portal

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// letterBox is a kind of broker that connects to nothing, and takes messages from those who know its password.
var letterBox = broker.Kind{
	Description: destination.Description{
		Scheme: "box", Name: "Letter box",
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Server", Example: "box.example.com:1234"},
			{Name: destination.FieldPath, Label: "Slot"},
			{Name: "floor", Label: "Floor", Optional: true},
		},
		Auth: []models.AuthType{models.AuthPassword, models.AuthAWSRole, models.AuthCertificate},
	},
	Open: func(_ context.Context, target *broker.Target) (broker.Client, error) {
		return boxClient{password: target.Auth.Password}, nil
	},
}

const boxPassword = "Pw7Zq9xLm2Vt"

type boxClient struct{ password string }

func (c boxClient) Send(context.Context, destination.Message) error {
	if c.password != boxPassword {
		return errors.New("the password is wrong")
	}
	return nil
}

func (boxClient) Close() {}

var textInput = regexp.MustCompile(`<input type="(?:text|password|number)" id="[^"]*" name="([^"]*)"[^>]*value="([^"]*)"`)

func TestABrokersFormCreatesTestsAndEditsAnEndpoint(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{Brokers: []broker.Kind{letterBox}, AWSRoles: true}, Config{})
	owner := s.enter(`{}`)
	const newPage = "/endpoints/new?kind=box"
	require.Contains(t, owner.open("/endpoints/new").Body, newPage+`" >Letter box`)
	owner.open("/endpoints/new?kind=kafka").Is(http.StatusNotFound)
	page := owner.read(newPage)
	for _, words := range []string{"For example: box.example.com:1234", "User name and password", "Private key", models.AWSExternalID(s.Service.DefaultOrg())} {
		require.Contains(t, page, words)
	}
	require.NotContains(t, page, "OAuth")

	form := url.Values{
		"url.host": {"box://127.0.0.1:1"}, "url.tls": {"false"}, "enabled": {"on"}, "format": {"rialto"},
		"auth.type": {"password"}, "auth.username": {"ada"}, "auth.password": {boxPassword}, "auth.role_arn": {"left in a hidden field"},
	}
	require.Contains(t, textOf(owner.submit(newPage, form).Is(http.StatusUnprocessableEntity)), "Must look like box.example.com:1234")
	form.Set("url.host", "127.0.0.1:1")
	require.Contains(t, textOf(owner.submit(newPage, form).Is(http.StatusUnprocessableEntity)), "Slot Is required")
	form.Set("url.path", "front")
	require.Contains(t, textOf(owner.submit(newPage, form).Is(http.StatusOK)), "Authentication User name and password")
	created := s.Get("webhooks")
	require.Equal(t, "box://127.0.0.1:1/front?tls=false", created.Text("data.0.url"))
	path := "/endpoints/" + created.Text("data.0.id")

	sendTest := func() (endpointPage, deliveryPage string) {
		owner.submit(path+"/test", nil).Is(http.StatusOK)
		delivery := s.Get("deliveries").Text("data.0.id")
		s.Attempt(delivery)
		return owner.read(path + "?test=" + delivery), owner.read("/deliveries/" + delivery)
	}
	endpointPage, deliveryPage := sendTest()
	require.Contains(t, endpointPage, "The test was delivered The broker acknowledged it in")
	require.NotContains(t, endpointPage, "Not attempted yet")
	require.Contains(t, deliveryPage, "Acknowledged")
	require.NotContains(t, deliveryPage, "POST")

	// Saving the form as it is shown changes neither the URL's spelling nor the password.
	const respelled = "box://127.0.0.1:1/front?tls=false&floor=2"
	s.Patch(created.Text("data.0.id"), `{"url":"`+respelled+`","auth":{"type":"password","username":"ada","password":"`+boxPassword+`"}}`)
	edit := owner.open(path + "/edit").Is(http.StatusOK)
	require.NotContains(t, edit.Body, boxPassword)
	require.Contains(t, edit.Body, "<option selected>false")
	form = url.Values{"enabled": {"on"}, "auth.type": {"password"}, "url.tls": {"false"}}
	for _, input := range textInput.FindAllStringSubmatch(edit.Body, -1) {
		form.Set(input[1], input[2])
	}
	require.Equal(t, service.Mask, form.Get("auth.password"))
	owner.submit(path+"/edit", form).Is(http.StatusOK)
	stored, err := s.Store.Endpoint(t.Context(), store.Scope{OrgID: s.Service.DefaultOrg()}, uuid.MustParse(created.Text("data.0.id")))
	require.NoError(t, err)
	require.Equal(t, respelled, stored.URL)
	require.Equal(t, boxPassword, stored.Credentials.Auth.Password)

	form.Set("auth.password", "another")
	owner.submit(path+"/edit", form).Is(http.StatusOK)
	endpointPage, deliveryPage = sendTest()
	require.Contains(t, endpointPage, "The test failed")
	require.Contains(t, endpointPage, "password is wrong")
	require.Contains(t, deliveryPage, "Not acknowledged")

	// A server on which the kind is turned off keeps the credentials too.
	without := newSite(t, rig.Options{SQLiteFile: s.Options.SQLiteFile}, Config{}).enter(`{}`)
	require.NotContains(t, without.read("/endpoints/new"), "Webhook Letter box")
	require.Regexp(t, `(?s)no longer offers.*value="password" checked`, without.open(path+"/edit").Is(http.StatusOK).Body)
}
