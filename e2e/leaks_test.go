package e2e

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/proto"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func requireAbsent(t *testing.T, place string, content []byte, secrets ...string) {
	t.Helper()
	require.NotEmpty(t, content, place)
	for _, secret := range secrets {
		for _, form := range []string{secret, hex.EncodeToString([]byte(secret)), base64.RawStdEncoding.EncodeToString([]byte(secret))} {
			require.False(t, bytes.Contains(content, []byte(form)), "%s has %q", place, secret)
		}
	}
}

func readAll(t *testing.T, pattern string) (content []byte) {
	files, err := filepath.Glob(pattern)
	require.NoError(t, err)
	for _, file := range files {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		content = append(content, text...)
	}
	return content
}

func TestNoSecretOrPayloadLeaks(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, database string) {
		const payload, response, urlToken, header = "payload-canary", "response-canary", "url-canary", "header-canary"
		server := testkit.Serve(t, "--database-url", database, "--retry-schedule", "50ms", "--log-level", "debug", "--log-format", "json")
		receiver := testkit.NewReceiver(t, 500)
		receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) { http.Error(w, response, http.StatusBadGateway) })
		id, org := server.NewOrg()
		publisher := server.As(server.Post("tokens", `{"role":"publisher"}`).Text("token"))
		endpoint := org.Register(receiver.URL+"?token="+urlToken, `"headers":{"X-Key":"`+header+`"}`)
		org.Register("http://" + testkit.FreeAddress(t) + "?token=" + urlToken)
		org.Register(receiver.URL, `"transform":"int(data.card)"`)
		rotated := org.Post("webhooks/"+endpoint.ID+"/rotate-secret", "").Text("signing_secret")
		_, link, _ := strings.Cut(org.Post("portal-links", "").Text("url"), "link=")
		publisher.Post("events", testkit.Event(`{"card":"`+payload+`"`)).Refuses(400)

		deliveries := publisher.Post("events", testkit.Event(`{"card":"`+payload+`"}`, `"org_id":"`+id+`"`)).Is(202).Get("delivery_ids").Array()
		temporal := operate(t, server.Temporal)
		var histories []byte
		for _, delivery := range deliveries {
			for attempts := 2; attempts <= 3; attempts++ {
				org.AwaitField("deliveries/"+delivery.String(), "attempt_count", fmt.Sprint(attempts))
				temporal.await("delivery-"+delivery.String(), failed)
				history, err := proto.Marshal(temporal.history("delivery-" + delivery.String()))
				require.NoError(t, err)
				if histories = append(histories, history...); attempts == 2 {
					org.Post("deliveries/"+delivery.String()+"/retry", "").Is(202)
				}
			}
		}
		metrics := server.Get("/metrics").Body
		server.Kill()

		secrets := []string{endpoint.Secret, rotated, header, org.Token, publisher.Token, link, testkit.AdminToken, testkit.EncryptionKey}
		private := append([]string{payload, response, urlToken}, secrets...)
		require.Contains(t, server.Output(), `"delivery_id":"`+deliveries[0].String())
		requireAbsent(t, "the log", []byte(server.Output()), private...)
		requireAbsent(t, "the metrics", []byte(metrics), private...)
		requireAbsent(t, "the histories", histories, private...)

		stored := readAll(t, filepath.Join(server.DataDir, "*"))
		if database != "" {
			var err error
			stored, err = exec.Command(testkit.PostgresProgram(t, "pg_dump"), database).Output()
			require.NoError(t, err)
		}
		require.True(t, bytes.Contains(stored, []byte(response)), "the search can find what is there")
		requireAbsent(t, "the database", stored, append(secrets, urlToken)...)
	})
}
