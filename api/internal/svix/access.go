package svix

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

// allCapabilities starts with the one that a read-only token has.
var allCapabilities = []string{
	"ViewBase", "ViewEndpointSecret", "ManageEndpointSecret", "ManageTransformations", "CreateAttempts", "ManageEndpoint",
}

type accessJSON struct {
	URL   string `json:"url"`
	Token string `json:"token"`
}

func grantAccess(c *rest.Call) (service.Response, error) {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := service.AccessInput{
		ReadOnly: readReadOnly(f),
		Lifetime: readSeconds(f, "expiry", service.MaxAccessLifetime),
		Label:    rest.OrZero(f.Text("sessionId")),
	}
	f.Take(appInBody) // ensureApp reads it
	if err := accessLookalikes.done(f); err != nil {
		return service.Response{}, err
	}
	if err := ensureApp(c, f); err != nil {
		return service.Response{}, err
	}
	link, err := c.Service.GrantAccess(c.Ctx, c.Caller, in)
	if err != nil {
		return service.Response{}, fmt.Errorf("making the link: %w", err)
	}
	return reply(http.StatusOK, accessJSON{URL: link.URL, Token: link.Token})
}

// readReadOnly reads readOnly and capabilities. A token has every capability or only the first, so other sets are refused.
func readReadOnly(f *rest.Fields) bool {
	readOnly := rest.OrZero(f.Bool("readOnly"))
	sent := f.Strings("capabilities")
	if sent == nil {
		return readOnly
	}
	asked := sortedSet(*sent)
	if slices.Equal(asked, allCapabilities[:1]) {
		return true
	}
	if !slices.Equal(asked, slices.Sorted(slices.Values(allCapabilities))) {
		f.Fail(service.Invalid("capabilities", "must be ViewBase alone, or all six; Postrider has nothing in between"))
	}
	return readOnly
}

func readSeconds(f *rest.Fields, name string, fallback time.Duration) time.Duration {
	seconds := rest.Optional[int32](f, name, "a whole number of seconds")
	if seconds == nil {
		return fallback
	}
	return time.Duration(*seconds) * time.Second
}

func expireAccess(c *rest.Call) (service.Response, error) {
	f := c.ReadBody(rest.MaxBodyBytes)
	grace := readSeconds(f, "expiry", 0)
	labels := rest.OrZero(f.Strings("sessionIds"))
	if err := f.Done(); err != nil {
		return service.Response{}, err
	}
	if err := c.Service.ExpireAccess(c.Ctx, c.Caller, grace, labels); err != nil {
		return service.Response{}, fmt.Errorf("expiring the application's tokens: %w", err)
	}
	return service.Response{Status: http.StatusNoContent}, nil
}

func logOut(c *rest.Call) error {
	if err := c.Service.CloseAccess(c.Ctx, c.Caller); err != nil {
		return fmt.Errorf("logging out: %w", err)
	}
	return noContent(c)
}
