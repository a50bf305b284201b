package profile_test

import (
	"flag"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, so -rapid.seed still wins.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

const docs = "../../docs/"

// everyName lists the built-in profiles and the manual's examples.
func everyName() []string { return append(profile.Names(), "github", "stripe") }

func load(t testing.TB, name string) *profile.Profile {
	t.Helper()
	if !slices.Contains(profile.Names(), name) {
		name = docs + "examples/profiles/" + name + ".yaml"
	}
	p, err := profile.Load(name)
	require.NoError(t, err)
	return p
}

func source(t testing.TB, name string) string {
	t.Helper()
	text, err := profile.Source(name)
	require.NoError(t, err)
	return string(text)
}

func newEvent() *models.Event {
	return &models.Event{
		ID:        uuid.MustParse("11111111-1111-4111-8111-111111111111"),
		Seq:       uuid.MustParse("44444444-4444-4444-8444-444444444444"),
		OrgID:     uuid.MustParse("22222222-2222-4222-8222-222222222222"),
		Type:      "credit_memo.line.updated",
		Source:    "acme.billing",
		Timestamp: time.Date(2026, time.January, 5, 9, 0, 0, 120_999_999, time.FixedZone("", 3600)),
		Data:      []byte(`{"z": 1.10, "a":"<é&\ud800>"}`),
	}
}

// newMessage is sent now, because the Standard Webhooks library refuses old requests.
func newMessage(f *profile.Format, secrets ...string) profile.Message {
	event := newEvent()
	return profile.Message{
		Event:      event,
		DeliveryID: uuid.MustParse("33333333-3333-4333-8333-333333333333"),
		Body:       f.Body(event),
		SentAt:     time.Now(),
		Secrets:    secrets,
	}
}
