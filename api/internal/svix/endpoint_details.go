package svix

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	defaultOverlapSeconds = 24 * 60 * 60
	defaultStatsSpan      = 28 * 24 * time.Hour
)

type headersJSON struct {
	Headers map[string]string `json:"headers"`
	// Sensitive names the headers whose values are not shown.
	Sensitive []string `json:"sensitive"`
}

func getHeaders(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	headers, err := c.Service.Headers(c.Ctx, c.Caller, endpoint.ID)
	if err != nil {
		return fmt.Errorf("reading the headers: %w", err)
	}
	body := headersJSON{Headers: map[string]string{}, Sensitive: []string{}}
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if headers[name] == service.Mask {
			body.Sensitive = append(body.Sensitive, name)
		} else {
			body.Headers[name] = headers[name]
		}
	}
	return rest.Respond(c, http.StatusOK, body)
}

func putHeaders(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	headers := rest.Optional[map[string]string](f, "headers", "an object of strings")
	if headers == nil {
		f.Fail(service.Invalid("headers", "is required"))
	}
	if err := f.Done(); err != nil {
		return err
	}
	if _, err := c.Service.UpdateEndpoint(c.Ctx, c.Caller, endpoint.ID, service.EndpointInput{Headers: headers}); err != nil {
		return fmt.Errorf("replacing the headers: %w", err)
	}
	return noContent(c)
}

func patchHeaders(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	sent := rest.OrZero(rest.Optional[map[string]*string](f, "headers", "an object of strings"))
	remove := rest.OrZero(f.Strings("deleteHeaders"))
	if err := f.Done(); err != nil {
		return err
	}
	set := map[string]string{}
	for name, value := range sent {
		if value == nil {
			remove = append(remove, name)
		} else {
			set[name] = *value
		}
	}
	if err := c.Service.PatchHeaders(c.Ctx, c.Caller, endpoint.ID, set, remove); err != nil {
		return fmt.Errorf("changing the headers: %w", err)
	}
	return noContent(c)
}

type secretJSON struct {
	Key string `json:"key"`
}

func getSecret(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	secret, err := c.Service.Secret(c.Ctx, c.Caller, endpoint.ID)
	if err != nil {
		return fmt.Errorf("reading the secret: %w", err)
	}
	return rest.Respond(c, http.StatusOK, secretJSON{Key: secret})
}

func rotateSecret(c *rest.Call) (service.Response, error) {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return service.Response{}, err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	key := f.Text("key")
	overlap := cmp.Or(f.Int("gracePeriodSeconds"), new(defaultOverlapSeconds))
	if err := f.Done(); err != nil {
		return service.Response{}, err
	}
	secret, err := c.Service.RotateSecretTo(c.Ctx, c.Caller, endpoint.ID, key, *overlap)
	if err != nil {
		return service.Response{}, fmt.Errorf("rotating the secret: %w", renameField(err, "signing_secret", "key"))
	}
	return reply(http.StatusOK, secretJSON{Key: secret})
}

type statsJSON struct {
	Success  int `json:"success"`
	Pending  int `json:"pending"`
	Sending  int `json:"sending"`
	Fail     int `json:"fail"`
	Canceled int `json:"canceled"`
}

func getStats(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	q := c.ReadQuery()
	since, until := q.TimeRange()
	if err := q.Done(); err != nil {
		return err
	}
	if since == nil {
		since = new(cmp.Or(until, new(time.Now())).Add(-defaultStatsSpan))
	}
	stats, err := c.Service.Stats(c.Ctx, c.Caller, endpoint.ID, since, until)
	if err != nil {
		return fmt.Errorf("reading the stats: %w", err)
	}
	return rest.Respond(c, http.StatusOK, statsJSON{
		Success:  stats.Deliveries[models.StatusSuccess],
		Pending:  stats.Deliveries[models.StatusPending],
		Sending:  stats.Deliveries[models.StatusFailed],
		Fail:     stats.Deliveries[models.StatusExhausted],
		Canceled: stats.Deliveries[models.StatusCancelled],
	})
}

func sendExample(c *rest.Call) (service.Response, error) {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return service.Response{}, err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	eventType := requiredText(f, "eventType")
	index := rest.OrZero(f.Int("exampleIndex"))
	if err := f.Done(); err != nil {
		return service.Response{}, err
	}
	event, err := c.Service.SendExample(c.Ctx, c.Caller, endpoint.ID, *eventType, index)
	if err != nil {
		return service.Response{}, fmt.Errorf("sending the example: %w", err)
	}
	return reply(http.StatusAccepted, viewMessage(event, true))
}
