package store_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const canary = "Zq7Canary9X"

func withSecrets(base string) string {
	return strings.Replace(base, "://", "://me:pw"+canary+"@", 1) + "/in/" + canary + "?code=" + canary
}

func execute(t *testing.T, r *rig.Rig, statement string, args ...any) {
	t.Helper()
	require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec(statement, args...).Error }))
}

// storedText is the text of every row that could hold a URL.
func storedText(t *testing.T, r *rig.Rig) string {
	t.Helper()
	var endpoints []models.Endpoint
	var attempts []models.Attempt
	var deliveries []models.Delivery
	for _, rows := range []any{&endpoints, &attempts, &deliveries} {
		require.NoError(t, r.DB.Read(t.Context()).Find(rows).Error)
	}
	return fmt.Sprint(endpoints, attempts, deliveries)
}

// previousReleaseReads returns the URL that a worker of the previous release would send to, or why it sends nothing.
func previousReleaseReads(t *testing.T, r *rig.Rig, id string) (string, error) {
	t.Helper()
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(t, err)
	var row models.Endpoint
	require.NoError(t, r.DB.Read(t.Context()).Take(&row, "id = ?", id).Error)
	_, err = keys.Open(row.KeyID, row.Sealed, row.ID[:])
	return row.ClearURL, err
}

func TestOnlyTheEndpointShowsItsURLsSecrets(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
			http.Redirect(w, request.Request, "https://moved.example"+request.RequestURI, http.StatusPermanentRedirect)
			_, password, _ := request.BasicAuth()
			_, _ = fmt.Fprint(w, request.RequestURI, " ", password)
		})
		url := withSecrets(receiver.URL)
		endpoint := r.Register(url)
		delivery := r.Publish(`{}`)
		r.Drain()

		_, password, _ := receiver.Requests()[0].BasicAuth()
		require.Equal(t, "pw"+canary, password)
		require.Equal(t, "/in/"+canary+"?code="+canary, receiver.Requests()[0].RequestURI)
		require.Equal(t, url, r.Get("webhooks/"+endpoint.ID).Text("url"))
		record := r.Get("deliveries/" + delivery)
		masked := strings.Replace(receiver.URL, "://", "://********@", 1) + "/in/********?code=********"
		require.Equal(t, masked, record.Text("attempts.0.url"))
		require.NotContains(t, record.Body, canary)
		require.NotContains(t, storedText(t, r), canary)

		require.Equal(t, url, r.Patch(endpoint.ID, `{"url":"`+masked+`"}`).Text("url"), "sending the mask back keeps the URL")
		r.Post("webhooks", `{"url":"`+masked+`"}`).Refuses(422, "url", "masked")
	})
}

func TestURLsStayReadableToThePreviousReleaseUntilItIsGone(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		execute(t, r, "INSERT INTO settings VALUES ('clear_endpoint_urls', '', ''), ('clear_attempt_urls', '', '')")
		receiver := testkit.NewReceiver(t, 500)
		url := withSecrets(receiver.URL)
		endpoint := r.Register(rig.Nowhere)
		r.Patch(endpoint.ID, `{"url":"`+url+`"}`)
		delivery := r.Publish(`{}`)
		r.Drain()
		deleted := r.Register(url)
		execute(t, r, "UPDATE endpoints SET deleted_at = created_at, sealed = NULL WHERE id = ?", deleted.ID)
		execute(t, r, "UPDATE attempts SET url = ?, error = ?, response_body = ?", url, "to /in/"+canary, "no /in/"+canary)
		require.NotContains(t, r.Get("deliveries/"+delivery).Text("attempts"), canary)
		execute(t, r, "UPDATE deliveries SET last_error = ?", "to /in/"+canary)

		r.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01","which":"unsent"}`).Refuses(409, "keys reseal")

		again := r.OpenAgain() // which converts SQLite
		if r.DB.OnPostgres() {
			read, err := previousReleaseReads(t, r, endpoint.ID)
			require.NoError(t, err)
			require.Equal(t, url, read)
			changed, err := again.Store.Reseal(t.Context())
			require.NoError(t, err)
			require.Equal(t, 1, changed)
		}

		_, err := previousReleaseReads(t, r, endpoint.ID)
		require.Error(t, err, "a worker that was forgotten sends nothing")
		pending, err := store.HasClearURLs(r.DB.Read(t.Context()))
		require.NoError(t, err)
		require.False(t, pending)
		r.Register(url)
		r.Attempt(delivery)
		require.Equal(t, receiver.Requests()[0].RequestURI, receiver.Requests()[1].RequestURI)
		require.NotContains(t, storedText(t, r), canary)
	})
}
