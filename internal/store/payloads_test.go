package store_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const privateData = `{"iban": "` + canary + `"}`

// echoingReceiver fails each request, and repeats its body in the response.
func echoingReceiver(t *testing.T) *testkit.Receiver {
	t.Helper()
	receiver := testkit.NewReceiver(t, http.StatusInternalServerError)
	receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
		w.WriteHeader(http.StatusInternalServerError)
		_, _ = w.Write(request.Body)
	})
	return receiver
}

// clearPayloads counts the canaries in the three columns that hold payloads.
func clearPayloads(t *testing.T, r *rig.Rig) int {
	t.Helper()
	count := 0
	for table, column := range map[string]string{"events": "data", "deliveries": "frame", "attempts": "response_body"} {
		var values [][]byte
		require.NoError(t, r.DB.Read(t.Context()).Table(table).Pluck(column, &values).Error)
		for _, value := range values {
			count += strings.Count(string(value), canary)
		}
	}
	return count
}

func TestEncryptedPayloadsAreSentAndShownAsTheyWerePublished(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		require.NoError(t, r.Store.EncryptPayloads(t.Context()))
		plain := echoingReceiver(t)
		transformed := echoingReceiver(t)
		r.Register(plain.URL)
		r.Register(transformed.URL, `"transform":"{'account': data.iban}"`)
		r.Post("events", testkit.Event(privateData)).Is(http.StatusAccepted)
		r.Drain()

		require.Zero(t, clearPayloads(t, r))
		require.Contains(t, string(plain.Requests()[0].Body), privateData)
		require.JSONEq(t, `{"account":"`+canary+`"}`, string(transformed.Requests()[0].Body))
		listed := r.All("events?")[0]
		require.Equal(t, canary, listed.Get("data.iban").String())
		deliveries := r.All("deliveries?")
		require.Len(t, deliveries, 2)
		require.Equal(t, canary, r.Get("events/"+deliveries[0].Get("event_id").String()).Text("data.iban"))
		for _, d := range deliveries {
			record := r.Get("deliveries/" + d.Get("id").String())
			require.Contains(t, record.Text("payload"), canary)
			require.Contains(t, record.Text("attempts.0.response_body"), canary)
		}
	})
}

func TestABodyThatIsRenderedLateIsEncryptedToo(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		require.NoError(t, r.Store.EncryptPayloads(t.Context()))
		receiver := echoingReceiver(t)
		endpoint := r.Register(receiver.URL, `"transform":"{'account': data.misspelt}"`)
		delivery := r.Publish(privateData)
		r.Drain()
		r.Patch(endpoint.ID, `{"transform":"{'account': data.iban}"}`)
		r.Attempt(delivery)
		r.Attempt(delivery)

		require.Len(t, receiver.Requests(), 2)
		for _, request := range receiver.Requests() {
			require.JSONEq(t, `{"account":"`+canary+`"}`, string(request.Body))
		}
		require.Zero(t, clearPayloads(t, r))
	})
}

func TestPayloadsFollowTheKeysRotation(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(echoingReceiver(t).URL, `"transform":"{'account': data.iban}"`)
		inTheClear := r.Publish(privateData)
		r.Drain()
		require.NoError(t, r.Store.EncryptPayloads(t.Context()))
		encrypted := r.Publish(privateData)
		r.Drain()
		require.Contains(t, r.Get("deliveries/"+inTheClear).Text("payload"), canary)

		newKey := keyring.NewKey()
		both, err := r.OpenWithKeys(newKey, testkit.EncryptionKey)
		require.NoError(t, err)
		_, err = both.Store.Reseal(t.Context())
		require.NoError(t, err)
		require.Equal(t, 3, clearPayloads(t, r), "without the flag, what is in the clear stays so")
		rotated, err := r.OpenWithKeys(newKey)
		require.NoError(t, err)
		requireReadable(t, rotated.Store, r.Service.DefaultOrg(), inTheClear, encrypted)

		require.NoError(t, rotated.Store.EncryptPayloads(t.Context()))
		_, err = rotated.Store.Reseal(t.Context())
		require.NoError(t, err)
		require.Zero(t, clearPayloads(t, r))
		requireReadable(t, rotated.Store, r.Service.DefaultOrg(), inTheClear, encrypted)
	})
}

func requireReadable(t *testing.T, records *store.Store, org uuid.UUID, deliveries ...string) {
	t.Helper()
	for _, id := range deliveries {
		d, err := records.Delivery(t.Context(), store.Scope{OrgID: org}, uuid.MustParse(id))
		require.NoError(t, err)
		require.Contains(t, string(d.Frame), canary)
		data, err := records.EventData(t.Context(), d.EventSeq)
		require.NoError(t, err)
		require.Equal(t, privateData, string(data))
		attempts, err := records.Attempts(t.Context(), d)
		require.NoError(t, err)
		require.Contains(t, attempts[0].ResponseBody, canary)
	}
}

func TestAProcessWithoutAKeyOfPayloadsDoesNotStart(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		other, err := r.OpenWithKeys(keyring.NewKey(), testkit.EncryptionKey)
		require.NoError(t, err)
		require.NoError(t, other.Store.EncryptPayloads(t.Context()))
		_, err = r.OpenWithKeys(testkit.EncryptionKey)
		require.ErrorContains(t, err, "wrong key")
	})
}

func TestPayloadsAreNotEncryptedWhileThePreviousReleaseMaySendThem(t *testing.T) {
	r := rig.New(t, rig.Options{})
	execute(t, r, "INSERT INTO settings VALUES ('clear_attempt_urls', '', '')")
	require.ErrorContains(t, r.Store.EncryptPayloads(t.Context()), "postrider keys reseal")
}

func TestAPayloadThatCannotBeDecryptedIsNeverSent(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		require.NoError(t, r.Store.EncryptPayloads(t.Context()))
		receiver := testkit.NewReceiver(t, http.StatusOK)
		r.Register(receiver.URL)
		damaged := r.Delivery(r.Publish(`{"n":1}`))
		sound := r.Delivery(r.Publish(`{"n":2}`))
		execute(t, r, "UPDATE events SET data = (SELECT data FROM events WHERE seq = ?) WHERE seq = ?", sound.EventSeq, damaged.EventSeq)
		r.Claim()

		_, err := r.RunAttempt(damaged)
		require.Error(t, err)
		require.Equal(t, models.StatusPending, r.Delivery(damaged.ID.String()).Status)
		r.Attempt(sound.ID.String())
		require.Len(t, receiver.Requests(), 1)
	})
}
