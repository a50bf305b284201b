package api

import (
	"context"
	"net/http"
	"net/netip"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
)

const readyTimeout = 2 * time.Second

type statusJSON struct {
	Status string `json:"status"`
}

func (s *server) health(c *call) error {
	return answer(c, http.StatusOK, statusJSON{"ok"})
}

func (s *server) ready(c *call) error {
	ctx, cancel := context.WithTimeout(c.ctx, readyTimeout)
	defer cancel()
	if err := s.config.Ready(ctx); err != nil {
		return service.Refuse(service.CodeUnavailable, "%s", err)
	}
	return answer(c, http.StatusOK, statusJSON{"ready"})
}

func (s *server) metrics(c *call) error {
	s.config.Metrics.ServeHTTP(c.Writer, c.Request)
	return nil
}

func (s *server) listEgressIPs(c *call) error {
	return answer(c, http.StatusOK, viewWhole(netip.Addr.String)(s.service.EgressIPs()))
}

type linkJSON struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}

func (s *server) createPortalLink(c *call) error {
	if err := c.body(maxBody).done(); err != nil {
		return err
	}
	view := func(link service.Pass) linkJSON { return linkJSON{link.Value, link.ExpiresAt} }
	return reply(c, http.StatusCreated, view)(s.service.PortalLink(c.ctx, c.caller))
}
