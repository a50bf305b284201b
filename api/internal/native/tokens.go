package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type tokenJSON struct {
	ID        uuid.UUID   `json:"id"`
	Role      models.Role `json:"role"`
	OrgID     *uuid.UUID  `json:"org_id"`
	ReadOnly  bool        `json:"read_only"`
	Name      string      `json:"name"`
	ExpiresAt *time.Time  `json:"expires_at"`
	CreatedAt time.Time   `json:"created_at"`
	Token     string      `json:"token,omitempty"`
}

func viewToken(t models.Token) tokenJSON {
	return tokenJSON{
		ID:        t.ID,
		Role:      t.Role,
		OrgID:     t.OrgID,
		ReadOnly:  t.ReadOnly,
		Name:      t.Name,
		ExpiresAt: rest.UTC(t.ExpiresAt),
		CreatedAt: t.CreatedAt.UTC(),
	}
}

func createToken(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := service.TokenInput{
		Role:      rest.OrZero(f.Text("role")),
		OrgID:     c.Caller.NamedOrgID(),
		ReadOnly:  f.Restriction("read_only"),
		Name:      rest.OrZero(f.Text("name")),
		ExpiresAt: f.Time("expires_at"),
	}
	if err := f.Done("id", "created_at"); err != nil {
		return err
	}
	token, value, err := c.Service.CreateToken(c.Ctx, c.Caller, in)
	if err != nil {
		return fmt.Errorf("creating the token: %w", err)
	}
	view := viewToken(*token)
	view.Token = value
	return rest.Respond(c, http.StatusCreated, view)
}

func listTokens(c *rest.Call) error {
	page, err := c.ReadQuery().Page()
	if err != nil {
		return err
	}
	list, err := c.Service.Tokens(c.Ctx, c.Caller, page)
	if err != nil {
		return fmt.Errorf("listing tokens: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, viewToken))
}

func deleteToken(c *rest.Call) error {
	if err := c.Service.DeleteToken(c.Ctx, c.Caller, c.ID); err != nil {
		return fmt.Errorf("revoking the token: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
