package portal

import (
	"fmt"
	"net/url"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type tokensData struct {
	Rows  []models.Token
	Orgs  knownOrgs
	Pager pager
	Form  form
	// Created is the new token. It is set only in the response to the form that created it.
	Created string
}

func (v *visit) tokensPage() error { return v.showTokens("") }

func (v *visit) showTokens(created string) error {
	list, err := v.service.Tokens(v.ctx, v.caller, v.page())
	if err != nil {
		return fmt.Errorf("listing tokens: %w", err)
	}
	data := tokensData{
		Rows:    list.Rows,
		Pager:   v.pager(v.path("admin/tokens"), list.NextCursor),
		Form:    v.formOr(url.Values{}),
		Created: created,
	}
	data.Orgs, err = v.readOrgs(presentIDs(list.Rows, func(token models.Token) *uuid.UUID { return token.OrgID }))
	if err != nil {
		return err
	}
	return render(v, "tokens", data)
}

func (v *visit) createToken() (err error) {
	submitted := v.posted()
	in := service.TokenInput{Role: submitted.text("role"), Name: submitted.text("name"), ReadOnly: submitted.on("read_only")}
	if in.Role == string(models.RoleOrg) {
		in.OrgID = &v.org.ID
	}
	in.ExpiresAt, err = submitted.time("expires_at")
	if err != nil {
		return err
	}
	_, token, err := v.service.CreateToken(v.ctx, v.caller, in)
	if err != nil {
		return fmt.Errorf("creating the token: %w", err)
	}
	return v.showTokens(token)
}

func (v *visit) revokeToken() error {
	if err := v.service.DeleteToken(v.ctx, v.caller, v.id()); err != nil {
		return fmt.Errorf("revoking the token: %w", err)
	}
	return v.finish(doneRevoked, "admin/tokens")
}
