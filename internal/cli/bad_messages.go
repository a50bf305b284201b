package cli

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newBadMessagesCommand() *cobra.Command {
	var limit uint16
	list := badMessageAction(&cobra.Command{
		Use: "list", Short: "List the bad messages with their reasons, newest first",
		Example: "  postrider bad-messages list",
	}, func(in *invocation) error {
		rows, err := collect(in.api.BadMessages(in.ctx), int(limit))
		err = showList(in.printer, "ID,RECEIVED,SOURCE,REASON", func(m client.BadMessage) []string {
			return []string{m.ID.String(), timeText(m.ReceivedAt), m.Source, m.Reason}
		})(rows, err)
		in.noteLimit(len(rows), limit)
		return err
	})
	addLimitFlag(list, &limit, listLimit)

	showOne := badMessageAction(&cobra.Command{
		Use: "show ID", Short: "Show a bad message with its headers and body",
		Example: "  postrider bad-messages show $ID",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewBadMessage)(in.api.BadMessage(in.ctx, id))
	}))

	var correction client.BadMessageRetry
	retry := badMessageAction(&cobra.Command{
		Use: "retry ID", Short: "Publish a bad message once its cause is fixed",
		Example: "  postrider bad-messages retry $ID",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewRetriedMessage)(in.api.RetryBadMessage(in.ctx, id, correction))
	}))
	addSourceOrgFlag(retry, &correction)

	var sure bool
	discard := badMessageAction(&cobra.Command{
		Use: "discard ID", Short: "Remove a bad message without publishing it",
		Example: "  postrider bad-messages discard $ID --yes",
	}, withID(func(in *invocation, id uuid.UUID) error {
		if !sure {
			return errors.New("this permanently removes the message, which the broker will not deliver again; add --yes to confirm")
		}
		return in.done(in.api.DiscardBadMessage(in.ctx, id), "The message is discarded.")
	}))
	discard.Flags().BoolVar(&sure, "yes", false, "confirm the removal")

	return group(&cobra.Command{
		Use: "bad-messages", Short: "See, retry and discard the brokers' messages that could not be published",
		Example: "  postrider bad-messages list",
	}, list, showOne, retry, newRetryAllCommand(), discard)
}

func addSourceOrgFlag(command *cobra.Command, correction *client.BadMessageRetry) {
	command.Flags().Var(into(&correction.SourceOrg, "id", parseRef), "source-org", "publish for this organization, if the org_id of --ingest was wrong or missing")
}

func newRetryAllCommand() *cobra.Command {
	var source string
	var correction client.BadMessageRetry
	command := badMessageAction(&cobra.Command{
		Use: "retry-all", Short: "Retry every bad message, oldest first",
		Example: "  postrider bad-messages retry-all\n  postrider bad-messages retry-all --source nats://nats.internal:4222/shop.events --source-org cus_8841",
	}, func(in *invocation) error {
		if correction.SourceOrg != "" && source == "" {
			return errors.New("--source-org needs --source, so that no other source's messages go to that organization")
		}
		messages, err := collect(in.api.BadMessages(in.ctx), 0)
		if err != nil {
			return err
		}
		messages = slices.DeleteFunc(messages, func(m client.BadMessage) bool { return source != "" && m.Source != source })
		if source != "" && len(messages) == 0 {
			return errors.New("no bad message has that source; give it as `postrider bad-messages list` shows it")
		}
		return retryAll(in, messages, correction)
	})
	command.Flags().Var(into(&source, "name", parseSearch), "source", "only the messages of this source")
	addSourceOrgFlag(command, &correction)
	return command
}

// retryAll takes messages that are newest first.
func retryAll(in *invocation, messages []client.BadMessage, correction client.BadMessageRetry) error {
	published := 0
	for _, message := range slices.Backward(messages) {
		_, err := in.api.RetryBadMessage(in.ctx, message.ID, correction)
		if problem, ok := errors.AsType[*client.Problem](err); ok && problem.Status == http.StatusUnprocessableEntity {
			continue
		}
		if err != nil {
			return fmt.Errorf("after publishing %d of %d: %w", published, len(messages), err)
		}
		published++
	}
	if published < len(messages) {
		return fmt.Errorf("published %d of %d; `postrider bad-messages list` says why the others were refused again", published, len(messages))
	}
	return in.done(nil, "Published "+counted(published, "message", "messages")+".")
}

func badMessageAction(command *cobra.Command, run func(*invocation) error) *cobra.Command {
	return serverAction(command, func(in *invocation) error {
		if err := in.refuseOrg("a bad message belongs to no organization"); err != nil {
			return err
		}
		return run(in)
	})
}

func viewBadMessage(p printer, m client.BadMessageDetail) {
	kept := len(m.Body) + len(m.BinaryBody)
	facts := []field{
		{"ID", m.ID.String()},
		{"Source", m.Source},
		{"For the organization", m.SourceOrg},
		{"Received", timeText(m.ReceivedAt)},
		{"Reason", m.Reason},
		{"Size", counted(m.Size, "byte", "bytes") + when(kept < m.Size, ", of which "+strconv.Itoa(kept)+" are kept")},
	}
	for _, name := range slices.Sorted(maps.Keys(m.Headers)) {
		facts = append(facts, field{"Header", name + ": " + m.Headers[name]})
	}
	p.fields(facts)
	if len(m.BinaryBody) > 0 {
		fmt.Fprintf(p.out, "\nBody, in base64\n%s\n", indented(base64.StdEncoding.EncodeToString(m.BinaryBody)))
	} else if m.Body != "" {
		fmt.Fprintf(p.out, "\nBody\n%s\n", indented(m.Body))
	}
}

func viewRetriedMessage(p printer, r client.Receipt) {
	event := escapeLine(string(refOf(r.EventID, r.ExternalID)))
	fmt.Fprintf(p.out, "Published as the event %s, with %s.\n", event, counted(len(r.DeliveryIDs), "delivery", "deliveries"))
	if r.Filtered != "" {
		p.remark("It went to nobody: " + describeFilter(r.Filtered) + ".")
	}
}
