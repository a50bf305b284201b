package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type tokenJSON struct {
	ID        uuid.UUID   `json:"id"`
	Role      models.Role `json:"role"`
	OrgID     *uuid.UUID  `json:"org_id"`
	Name      string      `json:"name"`
	ExpiresAt *time.Time  `json:"expires_at"`
	CreatedAt time.Time   `json:"created_at"`
	Token     string      `json:"token,omitempty"`
}

func viewToken(t models.Token) tokenJSON {
	return tokenJSON{ID: t.ID, Role: t.Role, OrgID: t.OrgID, Name: t.Name, ExpiresAt: utc(t.ExpiresAt), CreatedAt: t.CreatedAt.UTC()}
}

func (s *server) createToken(c *call) error {
	f := c.body(maxBody)
	in := service.TokenInput{Role: orZero(f.text("role")), OrgID: f.id("org_id"), Name: orZero(f.text("name")), ExpiresAt: f.time("expires_at")}
	if err := f.done("id", "created_at"); err != nil {
		return err
	}
	token, value, err := s.service.CreateToken(c.ctx, c.caller, in)
	if err != nil {
		return err
	}
	view := viewToken(*token)
	view.Token = value
	return answer(c, http.StatusCreated, view)
}

func (s *server) listTokens(c *call) error {
	page, err := c.query().page()
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewList(viewToken))(s.service.Tokens(c.ctx, c.caller, page))
}

func (s *server) deleteToken(c *call) error {
	return c.noContent(s.service.DeleteToken(c.ctx, c.caller, c.id))
}
