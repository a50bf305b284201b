package cli

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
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

	retry := badMessageAction(&cobra.Command{
		Use: "retry ID", Short: "Publish a bad message once its cause is fixed",
		Example: "  postrider bad-messages retry $ID",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewRetriedMessage)(in.api.RetryBadMessage(in.ctx, id))
	}))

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
	}, list, showOne, retry, discard)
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
