package openapi

import (
	"path/filepath"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

// tourBadMessages puts messages into the server's database, as a source would.
func tourBadMessages(c checker, server *testkit.Server, org string) {
	database, err := db.Open(c.t.Context(), db.Config{SQLiteFile: filepath.Join(server.DataDir, "postrider.db")})
	require.NoError(c.t, err)
	defer database.Close()
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(c.t, err)
	records, err := store.Open(c.t.Context(), database, keys)
	require.NoError(c.t, err)
	require.NoError(c.t, records.AddBadMessages(c.t.Context(), []models.BadMessage{
		{Source: "nats://broker/events", Reason: "no JSON", Message: models.Message{Body: []byte{0xff}}},
		{Source: "nats://broker/events", Org: "mistyped", Reason: "no such organization", Message: models.Message{Body: []byte(`{"event_type":"order.paid","data":{}}`)}},
	}))

	const route = " /notifications/bad-messages"
	list := c.do(200, "GET"+route+"?"+twoRows, "")
	valid, garbled := route+"/"+list.Text("data.0.id"), route+"/"+list.Text("data.1.id")
	c.do(200, "GET"+valid, "")
	c.do(202, "POST"+valid+"/retry", `{"source_org":"`+org+`"}`)
	c.do(404, "GET"+valid, "")
	c.do(200, "GET"+garbled, "")
	c.do(422, "POST"+garbled+"/retry", "")
	c.do(204, "DELETE"+garbled, "")
}
