package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/urlmask"
)

func newEndpointsCommand() *cobra.Command {
	showOne := readAction(&cobra.Command{
		Use: "show ENDPOINT", Short: "Show an endpoint's settings",
		Example: "  postrider endpoints show $ENDPOINT", ValidArgsFunction: completeEndpoints,
	}, withRef(func(in *invocation, id client.Ref) error {
		return show(in.printer, viewEndpoint)(in.api.EndpointByRef(in.ctx, id))
	}))
	remove := endpointAction(&cobra.Command{
		Use: "delete ENDPOINT", Short: "Delete an endpoint, and cancel its unfinished deliveries",
		Example: "  postrider endpoints delete $ENDPOINT",
	}, func(in *invocation, id client.Ref) error {
		return in.done(in.api.DeleteEndpointByRef(in.ctx, id), "Endpoint deleted.")
	})
	return group(&cobra.Command{
		Use: "endpoints", Short: "Manage the URLs that events are delivered to",
		Example: "  postrider endpoints create https://example.com/hook\n  postrider endpoints list",
	}, newCreateEndpointCommand(), newListEndpointsCommand(), showOne, newUpdateEndpointCommand(), remove, newTestEndpointCommand(), newRotateSecretCommand(), newStatsCommand())
}

// endpointAction is action for a command whose argument is an endpoint's own id or UUID.
func endpointAction(command *cobra.Command, run func(*invocation, client.Ref) error) *cobra.Command {
	command.ValidArgsFunction = completeEndpoints
	return action(command, withRef(run))
}

func newListEndpointsCommand() *cobra.Command {
	var filter client.EndpointFilter
	command := listAction(&cobra.Command{
		Use: "list", Short: "List the endpoints",
		Example: "  postrider endpoints list\n  postrider endpoints list --failing --all-orgs",
	}, &filter.AllOrgs, func(in *invocation) error {
		ownID := column[client.Endpoint]{"OWN ID", func(e client.Endpoint) string { return e.ExternalID }}
		channels := column[client.Endpoint]{"CHANNELS", func(e client.Endpoint) string { return strings.Join(e.Channels, ",") }}
		org := orgColumn(filter.AllOrgs, func(e client.Endpoint) client.Ref { return refOf(e.OrgID, e.OrgExternalID) })
		since := column[client.Endpoint]{"FAILING SINCE", func(e client.Endpoint) string { return timeText(e.FailingSince) }}
		cause := column[client.Endpoint]{"LAST FAILURE", lastFailure}
		return showList(in.printer, "ID,STATE,EVENT TYPES,NAME,URL", func(e client.Endpoint) []string {
			return []string{e.ID.String(), endpointState(e), strings.Join(e.EventTypes, ","), e.Name, urlmask.URL(e.URL)}
		}, ownID, channels, org, since, cause)(collect(in.api.FindEndpoints(in.ctx, filter), 0))
	})
	command.Flags().BoolVar(&filter.Failing, "failing", false, "only those whose last attempt failed")
	return command
}

func newCreateEndpointCommand() *cobra.Command {
	var params client.EndpointParams
	command := action(&cobra.Command{
		Use: "create URL", Short: "Register an endpoint, and show its secret",
		Example: `  postrider endpoints create http://127.0.0.1:9000
  postrider endpoints create https://example.com/hook --org cus_8841 --event-types 'kyc.*' --rate-limit 10`,
	}, func(in *invocation) error {
		params.URL = &in.args[0]
		err := show(in.printer, viewEndpoint)(in.api.CreateEndpoint(in.ctx, params))
		return in.done(err, "\nSave the secret now: the receiver needs it to verify signatures, and it is not shown here again.")
	})
	addEndpointFlags(command, &params)
	command.Flags().StringVar((*string)(&params.Format), "format", "", "the `format` of its requests (default: the server's)")
	command.Flags().Var(into(&params.SigningSecret, "secret", parseSecret), "secret", "an existing secret to use, or @file")
	completeFlag(command, "format", completeWords(client.Formats()...))
	return command
}

func newUpdateEndpointCommand() *cobra.Command {
	var params client.EndpointParams
	command := endpointAction(&cobra.Command{
		Use: "update ENDPOINT", Short: "Change an endpoint's settings",
		Long: "Change an endpoint's settings. Only those given as flags change. An empty value turns an option off.",
		Example: `  postrider endpoints update $ENDPOINT --enabled=false
  postrider endpoints update $ENDPOINT --endpoint-url https://example.com/new --filter ''`,
	}, func(in *invocation, id client.Ref) error {
		endpoint, err := in.api.UpdateEndpointByRef(in.ctx, id, params)
		err = show(in.printer, viewEndpoint)(endpoint, err)
		if endpoint.SigningSecret != "" {
			in.note("\nThe new URL has a new secret, and the old one has ended. Save it now: it is not shown here again.")
		}
		return err
	})
	addEndpointFlags(command, &params)
	command.Flags().Var(optional(&params.URL, "URL", asText), "endpoint-url", "the endpoint's new URL (--url is the Postrider server's)")
	// A user who mistakes --url for the endpoint's URL would send the token to a customer.
	command.PreRunE = func(cmd *cobra.Command, _ []string) error {
		url := cmd.Flag("url")
		configuredURL := os.Getenv("POSTRIDER_URL")
		unchanged := reflect.ValueOf(params).IsZero()
		otherServerWithoutToken := configuredURL != "" && configuredURL != url.Value.String() && !cmd.Flag("token").Changed
		switch {
		case url.Changed && params.URL == nil && (unchanged || otherServerWithoutToken):
			return errors.New("--url is the Postrider server's URL, and a different server needs its own --token; to change the endpoint's URL, use --endpoint-url")
		case unchanged:
			return errors.New("nothing to update; give at least one setting as a flag (see --help)")
		}
		return nil
	}
	return command
}

func newTestEndpointCommand() *cobra.Command {
	var wait time.Duration
	command := endpointAction(&cobra.Command{
		Use: "test ENDPOINT", Short: "Send a test event, and show the endpoint's response",
		Example: "  postrider endpoints test $ENDPOINT",
	}, func(in *invocation, id client.Ref) error {
		receipt, err := in.api.TestEndpointByRef(in.ctx, id)
		if err != nil {
			return err
		}
		return followAttempt(in, receipt.DeliveryID, 0, wait)
	})
	addWaitFlag(command, &wait)
	return command
}

type rotation struct {
	SigningSecret string `json:"signing_secret"`
}

func newRotateSecretCommand() *cobra.Command {
	var overlap time.Duration
	command := endpointAction(&cobra.Command{
		Use: "rotate-secret ENDPOINT", Short: "Give an endpoint a new secret, and print it",
		Example: "  postrider endpoints rotate-secret $ENDPOINT\n  postrider endpoints rotate-secret $ENDPOINT --overlap 24h",
	}, func(in *invocation, id client.Ref) error {
		secret, err := in.api.RotateSecretByRef(in.ctx, id, overlap)
		return show(in.printer, func(p printer, r rotation) { fmt.Fprintln(p.out, escapeLine(r.SigningSecret)) })(rotation{secret}, err)
	})
	command.Flags().Var(into(&overlap, "duration", parseDuration), "overlap", "how long to also sign with the old secret (standard and rillet formats only)")
	return command
}

func endpointState(e client.Endpoint) string {
	switch {
	case !e.Enabled:
		return "disabled"
	case !e.FailingSince.IsZero():
		return "failing"
	default:
		return "enabled"
	}
}

func lastFailure(e client.Endpoint) string {
	if e.LastFailure == nil {
		return ""
	}
	return result(e.LastFailure.StatusCode, e.LastFailure.Error)
}

func viewEndpoint(p printer, e client.Endpoint) {
	var auth, awsExternalID string
	if e.Auth != nil {
		auth = strings.TrimSpace(string(e.Auth.Type) + " " + cmp.Or(e.Auth.TokenURL, e.Auth.Username, e.Auth.AccessKeyID, e.Auth.RoleARN))
		awsExternalID = e.Auth.ExternalID
	}
	p.fields(append([]field{
		{"ID", e.ID.String()},
		{"Own id", e.ExternalID},
		{"URL", e.URL},
		{"Name", e.Name},
		{"Description", e.Description},
		{"State", endpointState(e) + when(e.DisabledReason != "", ": "+e.DisabledReason)},
		{"Failing since", timeText(e.FailingSince)},
		{"Last failure", lastFailure(e)},
		{"Event types", strings.Join(e.EventTypes, ", ") + when(len(e.EventTypes) == 0, "none")},
		{"Channels", strings.Join(e.Channels, ", ")},
		{"Format", string(e.Format)},
		{"Filter", e.Filter},
		{"Transform", e.Transform},
		{"Headers", strings.Join(slices.Sorted(maps.Keys(e.Headers)), ", ")},
		{"Authentication", auth},
		{"AWS external id", awsExternalID},
		{"Rate limit", when(e.RateLimit > 0, fmt.Sprintf("%g per second", e.RateLimit))},
		{"Max concurrency", strconv.Itoa(e.MaxConcurrency)},
		{"Ordered", when(e.Ordered, "yes")},
		{"Organization", describeOwner(e.OrgID, e.Owner)},
		{"Created", timeText(e.CreatedAt)},
		{"Public key", e.PublicKey},
		{"Secret", e.SigningSecret},
	}, metadataFields(e.Metadata)...))
}
