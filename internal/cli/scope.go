package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/client"
)

const (
	orgVariable = "POSTRIDER_ORG"
	// lookupTimeout is how long a command may spend on finding the names of organizations.
	lookupTimeout = 5 * time.Second
)

// useOrgFlag confines the calls to the organization of --org, if that is given.
func (in *invocation) useOrgFlag() error {
	flag := in.cmd.Flag("org")
	if !flag.Changed {
		return nil
	}
	org, err := parseRef(flag.Value.String())
	if err != nil {
		return fmt.Errorf("--org %w", err)
	}
	in.org = org
	in.confined = true
	in.api = in.server.ConfinedTo(org)
	return nil
}

// useOrg is useOrgFlag for a command that is about one organization. There the variable gives a default.
func (in *invocation) useOrg() error {
	text, set := os.LookupEnv(orgVariable)
	if !set || in.cmd.Flag("org").Changed {
		return in.useOrgFlag()
	}
	org, err := parseRef(text)
	if err != nil {
		return fmt.Errorf("%s %w", orgVariable, err)
	}
	in.org = org
	in.api = in.server.ForOrgRef(org)
	return nil
}

// enterOrg selects the organization that a command is about, and tells the user which it is.
func (in *invocation) enterOrg() error {
	if err := in.useOrg(); err != nil {
		return err
	}
	in.announceOrg()
	return nil
}

func (in *invocation) announceOrg() {
	if !in.showsNotes() {
		return
	}
	ctx, cancel := context.WithTimeout(in.ctx, lookupTimeout)
	defer cancel()
	org := in.lookUpOrg(ctx, in.org)
	in.inDefault = org.isDefault && in.org == ""
	if org.label != "" {
		in.note("Organization: " + org.label)
	}
}

// suggestOrg adds the likely cure to the error for a record that the default organization does not have.
func (in *invocation) suggestOrg(err error) error {
	problem, refused := errors.AsType[*client.Problem](err)
	if refused && problem.Code == client.CodeNotFound && in.inDefault {
		return fmt.Errorf("%w; if it is another organization's, add --org", err)
	}
	return err
}

// narrow is for a command that covers all organizations. It returns the one of --org, or nil without that flag.
func (in *invocation) narrow() (*client.Organization, error) {
	if err := in.useOrgFlag(); err != nil || !in.confined {
		return nil, err
	}
	org, err := in.server.OrganizationByRef(in.ctx, in.org)
	if err != nil {
		return nil, fmt.Errorf("--org %s: %w", shellWord(in.org), err)
	}
	in.note("Organization: " + describeOrg(org))
	return &org, nil
}

// refuseOrg is for a command that cannot be limited to an organization, for the given reason.
func (in *invocation) refuseOrg(reason string) error {
	if in.cmd.Flag("org").Changed {
		return fmt.Errorf("--org does not apply here, because %s; leave it out", reason)
	}
	return nil
}

// orgFlag repeats --org, for a command that is suggested to the user.
func (in *invocation) orgFlag() string {
	return when(in.confined, " --org "+shellWord(in.org))
}

// orgLookup is what a server lets a token know of an organization.
type orgLookup struct {
	// label is empty when there is nothing to say.
	label string
	// missing is true when GET /org got 404: the server is too old to have it, or the organization does not exist.
	missing   bool
	isDefault bool
}

// lookUpOrg describes an organization, or for an empty ref the token's. A failure is no error: a publisher
// may not look, --create-orgs may yet make it, and otherwise the command's own call reports the cause.
func (in *invocation) lookUpOrg(ctx context.Context, ref client.Ref) orgLookup {
	api := in.server
	var found orgLookup
	if ref != "" {
		api = api.ForOrgRef(ref)
		found.label = shellWord(ref)
	}
	org, err := api.CurrentOrganization(ctx)
	if err == nil {
		return orgLookup{label: describeOrg(org), isDefault: org.Default}
	}
	problem, refused := errors.AsType[*client.Problem](err)
	found.missing = refused && problem.Status == http.StatusNotFound
	if found.missing && ref == "" {
		found.label = "the token's own, which for an admin is the default one"
	}
	if found.missing && isUUID(ref) {
		if org, err := in.server.OrganizationByRef(ctx, ref); err == nil {
			found.label = describeOrg(org)
		}
	}
	return found
}

// describeOrg quotes the name, so that it cannot pass for an id or for the mark of the default organization.
func describeOrg(o client.Organization) string {
	ref := refOf(o.ID, o.ExternalID)
	return shellWord(ref) + when(o.Name != string(ref), fmt.Sprintf(" %q", o.Name)) + when(o.Default, " (the default one)")
}

// describeOwner is describeOrg for the organization of a record. An older server gives only its UUID.
func describeOwner(id uuid.UUID, owner client.Owner) string {
	if owner.OrgName == "" {
		return id.String()
	}
	return describeOrg(client.Organization{ID: id, ExternalID: owner.OrgExternalID, Name: owner.OrgName})
}
