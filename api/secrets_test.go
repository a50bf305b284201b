package api_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAnEleventhLiveSecretIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "rillet"})
	receiver := testkit.NewReceiver(t, 200)
	endpoint := r.Register(receiver.URL)
	rotate := func(body string) testkit.Answer { return r.Post("webhooks/"+endpoint.ID+"/rotate-secret", body) }
	const overlap = `{"overlap_seconds":3600}`
	secrets := []string{endpoint.Secret}
	for range 9 {
		secrets = append(secrets, rotate(overlap).Is(200).Text("signing_secret"))
	}
	rotate(overlap).Refuses(422, "overlap_seconds", "10 active secrets")
	r.Post("webhooks/"+endpoint.ID+"/test", "").Is(202)
	r.Drain()
	request := receiver.Await(1)[0]
	for _, secret := range secrets {
		require.NoError(t, oracle.Verify("rillet", secret, request.Header, request.Body))
	}

	r.Skip(time.Hour + time.Second)
	for range 9 {
		rotate(overlap).Is(200)
	}
	rotate(overlap).Refuses(422)
	rotate(`{}`).Is(200)
}
