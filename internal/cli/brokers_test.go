package cli

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestEachTypeOfABrokersCredentialsIsStoredAndNeverShown(t *testing.T) {
	t.Parallel()
	const secret, role = "Pw7Zq9xLm2Vt", "arn:aws:iam::123456789012:role/webhooks"
	anyAuth := broker.Kind{Description: destination.Description{
		Scheme: "box", Name: "Box", Fields: []destination.Field{{Name: destination.FieldHost}}, Auth: models.BrokerAuthTypes(),
	}}
	s, r := newSession(t, rig.Options{Brokers: []broker.Kind{anyAuth}, AWSRoles: true})
	file := filepath.Join(t.TempDir(), "credentials")
	require.NoError(t, os.WriteFile(file, []byte(secret), 0o600))
	id := s.json("endpoints", "create", "box://127.0.0.1:1").Get("id").Str
	for _, c := range []struct {
		flags []string
		want  models.Auth
	}{
		{[]string{"--username", "ada", "--password", "@" + file}, models.Auth{Type: models.AuthPassword, Username: "ada", Password: secret}},
		{[]string{"--broker-token", secret}, models.Auth{Type: models.AuthToken, Token: secret}},
		{[]string{"--nats-credentials", file}, models.Auth{Type: models.AuthNATSCredentials, Credentials: secret}},
		{[]string{"--gcp-service-account", file}, models.Auth{Type: models.AuthServiceAccount, Credentials: secret}},
		{
			[]string{"--aws-access-key-id", "key", "--aws-secret-access-key", secret, "--aws-session-token", secret + "2"},
			models.Auth{Type: models.AuthAWSKeys, AccessKeyID: "key", SecretAccessKey: secret, SessionToken: secret + "2"},
		},
		{[]string{"--aws-role-arn", role}, models.Auth{Type: models.AuthAWSRole, RoleARN: role}},
	} {
		require.NotContains(t, s.json(append([]string{"endpoints", "update", id}, c.flags...)...).Raw, secret)
		r.Patch(id, r.Get("webhooks/"+id).Body) // what is shown can be sent back
		stored, err := r.Store.Endpoint(t.Context(), store.Scope{OrgID: r.Service.DefaultOrg()}, uuid.MustParse(id))
		require.NoError(t, err)
		require.Equal(t, c.want, *stored.Credentials.Auth)
	}
	require.Contains(t, s.ok("endpoints", "show", id).out, models.AWSExternalID(r.Service.DefaultOrg()))
	s.fails("none of the others", "endpoints", "update", id, "--broker-token", secret, "--aws-role-arn", role)
	s.fails("session_token", "endpoints", "update", id, "--aws-session-token", secret, "--aws-role-arn", role)
}

func TestBadMessagesAreListedShownRetriedAndDiscarded(t *testing.T) {
	t.Parallel()
	s, r := newSession(t, rig.Options{})
	require.NoError(t, r.Store.AddBadMessages(t.Context(), []models.BadMessage{
		{Source: "nats://broker/events", Reason: "no \x1b[2J JSON", Message: models.Message{Body: []byte{0xff, 0}}},
		{Source: "nats://broker/events", Reason: "no such organization", Message: models.Message{
			Headers: map[string]string{"content-type": "application/json"}, Body: []byte(testkit.Event(`{}`, `"org_id":"cus_1"`, `"event_id":"evt_1"`)),
		}},
	}))
	require.NotContains(t, s.ok("bad-messages", "list").out, "\x1b")
	list := s.json("bad-messages", "list")
	early, garbled := list.Get("0.id").Str, list.Get("1.id").Str
	s.fails("--org does not apply", "bad-messages", "list", "--org", "cus_1")

	require.Contains(t, s.ok("bad-messages", "show", garbled).out, "/wA=")
	s.fails("--yes", "bad-messages", "discard", garbled)
	s.ok("bad-messages", "discard", garbled, "--yes")

	require.Regexp(t, `(?s)content-type: application/json.*"cus_1"`, s.ok("bad-messages", "show", early).out)
	s.fails("refused again", "bad-messages", "retry", early)
	s.ok("orgs", "put", "cus_1")
	require.Contains(t, s.ok("bad-messages", "retry", early).out, "Published as the event evt_1")
	require.Empty(t, s.json("bad-messages", "list").Array())
}

func TestTheMessagesOfASourceWithAWrongOrganizationAreRetriedInOrder(t *testing.T) {
	t.Parallel()
	s, r := newSession(t, rig.Options{}, "cus_1")
	const source = "nats://broker/events"
	kept := func(source, id string, members ...string) models.BadMessage {
		body := testkit.Event(`{}`, append(members, `"event_id":"`+id+`"`)...)
		return models.BadMessage{Source: source, Org: "cus_l", Reason: "no such organization", Message: models.Message{Body: []byte(body)}}
	}
	require.NoError(t, r.Store.AddBadMessages(t.Context(), []models.BadMessage{
		kept(source, "evt_1"), kept(source, "evt_2", `"org_id":"cus_2"`), kept(source, "evt_3"), kept("nats://broker/other", "evt_4"),
	}))
	s.fails("published 0 of 4", "bad-messages", "retry-all")
	s.fails("needs --source", "bad-messages", "retry-all", "--source-org", "cus_1")
	s.fails("no bad message has that source", "bad-messages", "retry-all", "--source", "events")
	s.fails("published 2 of 3", "bad-messages", "retry-all", "--source", source, "--source-org", "cus_1")
	require.Equal(t, `["evt_3","evt_1"]`, s.json("events", "list", "--org", "cus_1").Get("#.external_id").Raw)
	require.Contains(t, s.ok("bad-messages", "retry-all", "--source", "nats://broker/other", "--source-org", "cus_1").remarks, "Published 1 message.")
}
