package background

import (
	"errors"
	"log/slog"

	"github.com/google/uuid"
)

// orgError is a failure in work for one organization.
type orgError struct {
	error
	org uuid.UUID
}

func (e orgError) Unwrap() error { return e.error }

// InOrg marks err, unless it is nil, as a failure in work for an organization, so that its log line can say which.
func InOrg(org uuid.UUID, err error) error {
	if err == nil {
		return nil
	}
	return orgError{error: err, org: org}
}

// OrgAttr returns the org_id that InOrg gave to err. If there is none, it returns the empty attribute, which logs leave out.
func OrgAttr(err error) slog.Attr {
	marked, found := errors.AsType[orgError](err)
	if !found {
		return slog.Attr{}
	}
	return slog.Any("org_id", marked.org)
}
