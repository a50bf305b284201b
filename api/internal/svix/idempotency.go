package svix

import (
	"encoding/json"
	"fmt"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

func idempotencyKey(c *rest.Call) service.IdempotencyKey {
	return service.IdempotencyKey{Value: c.GetHeader("Idempotency-Key"), Token: c.BearerToken(), Path: c.Request.URL.RawPath}
}

// once gives a repeat of a POST the response to the first request.
func once(handle func(*rest.Call) (service.Response, error)) func(*rest.Call) error {
	return func(c *rest.Call) error {
		response, err := c.Service.Once(c.Ctx, idempotencyKey(c), func() (service.Response, error) { return handle(c) })
		if err != nil {
			return err
		}
		if len(response.Body) == 0 {
			c.Status(response.Status)
			return nil
		}
		return rest.Respond(c, response.Status, json.RawMessage(response.Body))
	}
}

// reply returns a response for once.
func reply[T any](status int, body T) (service.Response, error) {
	text, err := json.Marshal(body)
	if err != nil {
		return service.Response{}, fmt.Errorf("encoding the response: %w", err)
	}
	return service.Response{Status: status, Body: text}, nil
}
