package fanout

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

func TestADeliverySaysWhatWasDoneInTheUsersPlace(t *testing.T) {
	loaded, err := profile.Load("rialto")
	require.NoError(t, err)
	formats, err := profile.NewFormats(loaded)
	require.NoError(t, err)
	const failing = "data[data.name]"
	for name, c := range map[string]struct {
		endpoint             models.Endpoint
		test, spent, hasBody bool
		want                 string
	}{
		"nothing":               {endpoint: models.Endpoint{Filter: "true", Transform: "data"}, hasBody: true},
		"nothing for a test":    {endpoint: models.Endpoint{Transform: "data"}, test: true, hasBody: true},
		"nothing to put off":    {spent: true, hasBody: true},
		"a filter put off":      {endpoint: models.Endpoint{Filter: "false"}, spent: true, want: "filter was put off"},
		"a transform put off":   {endpoint: models.Endpoint{Transform: "data"}, spent: true, want: "endpoint's transform was put off"},
		"a failing filter":      {endpoint: models.Endpoint{Filter: failing}, want: "filter failed"},
		"a failing transform":   {endpoint: models.Endpoint{Transform: failing}, want: "transform failed"},
		"a test past a filter":  {endpoint: models.Endpoint{Filter: "false"}, test: true, hasBody: true, want: "filter was not run"},
		"a test past a channel": {endpoint: models.Endpoint{Channels: []string{"eu"}}, test: true, hasBody: true, want: "has no channel"},
		"a test past the order": {endpoint: models.Endpoint{Ordered: true}, test: true, hasBody: true, want: "did not wait"},
		"an unsubscribed test":  {endpoint: models.Endpoint{EventTypes: []string{"a.b"}}, test: true, hasBody: true, want: "does not subscribe"},
		"an untransformed test": {endpoint: models.Endpoint{Transform: "data.absent"}, test: true, hasBody: true, want: "usual body, because the transform failed"},
	} {
		t.Run(name, func(t *testing.T) {
			c.endpoint.Format = "rialto"
			if c.endpoint.EventTypes == nil {
				c.endpoint.EventTypes = []string{"*"}
			}
			event := NewEvent(&models.Organization{}, "invoice.paid", []byte(`{"name":"ada"}`))
			event.Test = c.test
			maker := New(event, formats)
			if c.spent {
				maker.Budget.bytes = maxBudgetBytes + 1
			}
			delivery := maker.Delivery(&c.endpoint, time.Now())
			require.NotNil(t, delivery)
			assert.Equal(t, c.hasBody, delivery.HasBody())
			assert.Equal(t, c.want == "", delivery.Note == "", delivery.Note)
			assert.Contains(t, delivery.Note, c.want)
			assert.NotContains(t, delivery.Note, "ada")
		})
	}
}
