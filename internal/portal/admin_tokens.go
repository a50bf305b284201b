package portal

import (
	"net/url"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type tokensData struct {
	Rows  []models.Token
	Orgs  orgNames
	Pager pager
	Form  form
	// Created is set only in the answer to the form that made it.
	Created string
}

func (v *visit) tokensPage() error { return v.showTokens("") }

func (v *visit) showTokens(created string) error {
	list, err := v.service.Tokens(v.ctx, v.caller, v.page())
	if err != nil {
		return err
	}
	data := tokensData{list.Rows, orgNames{}, v.pager(v.path("admin/tokens"), list.NextCursor), v.formOr(url.Values{}), created}
	for _, token := range list.Rows {
		if token.OrgID == nil {
			continue
		}
		if err := v.nameOrg(data.Orgs, *token.OrgID); err != nil {
			return err
		}
	}
	return render(v, "tokens", data)
}

func (v *visit) createToken() (err error) {
	typed := v.posted()
	in := service.TokenInput{Role: typed.text("role"), Name: typed.text("name")}
	if in.Role == string(models.RoleOrg) {
		in.OrgID = &v.org.ID
	}
	if in.ExpiresAt, err = typed.time("expires_at"); err != nil {
		return err
	}
	_, token, err := v.service.CreateToken(v.ctx, v.caller, in)
	if err != nil {
		return err
	}
	return v.showTokens(token)
}

func (v *visit) revokeToken() error {
	if err := v.service.DeleteToken(v.ctx, v.caller, v.id()); err != nil {
		return err
	}
	return v.finish(doneRevoked, "admin/tokens")
}
