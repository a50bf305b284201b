package profile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

func TestTheEntitysIDIsReadFromTheData(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ where, data, want string }{
		{"{data.id}", `{"ID":"no","x":{"id":"no"}, "id" : "t\"\u00e9"}`, `t"é`},
		{"{data.a}:{data.b}", `{"b":"BTC","a":"v1"}`, "v1:BTC"},
		{"{{{ data.wallet.id }}}", `{"wallet":{"id": 12345678901234567890}}`, "{12345678901234567890}"},
		{"{data.1.id}", `[{"id":"a"},{"id":"b"}]`, "b"},
		{"{data.2.id}", `[{"id":"a"},{"id":"b"}]`, ""},
		{"{data.id}", `[{"id":"a"}]`, ""},
		{"{data.a}:{data.b}", `{"a":"v1"}`, ""},
		{"{data.a}:{data.b}", `{"a":"v1","b":""}`, ""},
		{"{data.id}", `{"id":null}`, ""},
		{"{data.id}", `{"id":true}`, ""},
		{"{data.id}", `{"id":{"a":1}}`, ""},
		{"{data.id}", `{"id":"a\u0000"}`, ""},
		{"{data.id}", `{"id":"` + strings.Repeat("x", 256) + `"}`, ""},
	} {
		require.NoError(t, profile.CheckEntityID(c.where))
		assert.Equal(t, c.want, profile.EntityID(&models.EventType{EntityID: &c.where}, []byte(c.data)), "%s in %s", c.where, c.data)
	}
	for _, silent := range []*models.EventType{nil, {}, {EntityID: new("")}, {EntityID: new("{data.id}"), Retired: true}} {
		assert.Empty(t, profile.EntityID(silent, []byte(`{"id":"a"}`)))
	}
}

func TestASampleHasItsEntitysID(t *testing.T) {
	t.Parallel()
	request, _, err := load(t, "custody").Sample()
	require.NoError(t, err)
	assert.Contains(t, request, `"entityId":"2c6f8a15-b04d-47e9-93a2-d18e5b70c4f6"`)
}
