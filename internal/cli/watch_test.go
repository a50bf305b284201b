package cli

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
)

// records serves lists of deliveries, newest first, within the calling goroutine.
type records []client.Delivery

func (all *records) RoundTrip(r *http.Request) (*http.Response, error) {
	w, query := httptest.NewRecorder(), r.URL.Query()
	since, _ := time.Parse(time.RFC3339, query.Get("since"))
	var rows []client.Delivery
	for _, d := range *all {
		if d.ID.String() == path.Base(r.URL.Path) {
			err := json.NewEncoder(w).Encode(d)
			return w.Result(), err
		}
		if !d.CreatedAt.Before(since) && (!query.Has("status") || slices.Contains(query["status"], string(d.Status))) {
			rows = append(rows, d)
		}
	}
	err := json.NewEncoder(w).Encode(map[string][]client.Delivery{"data": rows})
	return w.Result(), err
}

func TestAWatchSeesLateCommitsAndChangesToOldDeliveries(t *testing.T) {
	t.Parallel()
	serverNow := time.Date(2020, time.March, 1, 0, 0, 0, 0, time.UTC) // far from our own clock
	made := func(ago time.Duration, status client.Status) client.Delivery {
		return client.Delivery{ID: uuid.New(), CreatedAt: serverNow.Add(-ago), Status: status}
	}
	all := records{made(0, client.StatusSuccess), made(time.Hour, client.StatusFailed), made(2*time.Hour, client.StatusExhausted)}
	api, err := client.New("http://postrider.test", "token", client.WithHTTPClient(&http.Client{Transport: &all}))
	require.NoError(t, err)
	w, err := startWatch(t.Context(), api, client.DeliveryFilter{})
	require.NoError(t, err)

	all[1].Status = client.StatusSuccess
	all[2].Status = client.StatusSuccess
	all = slices.Insert(all, 1, made(10*time.Second, client.StatusSuccess))
	changes, err := w.poll(t.Context())
	require.NoError(t, err)
	require.ElementsMatch(t, all[1:], changes)

	changes, err = w.poll(t.Context())
	require.NoError(t, err)
	require.Empty(t, changes)
}
