package cli

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newHeldEventsCommand() *cobra.Command {
	list := serverAction(&cobra.Command{
		Use: "list", Short: "Count the held events, by type and organization",
		Example: "  postrider held-events list\n  postrider held-events list --org cus_8841",
	}, func(in *invocation) error {
		if _, err := in.narrow(); err != nil {
			return err
		}
		rows, err := in.api.HeldEvents(in.ctx)
		err = showList(in.printer, "EVENT TYPE,REGISTERED,EVENTS,FIRST,LAST,ORGANIZATION", func(h client.HeldEvents) []string {
			return []string{h.EventType, when(h.Registered, "yes"), strconv.Itoa(h.Count), timeText(h.FirstAt), timeText(h.LastAt), string(refOf(h.OrgID, h.OrgExternalID))}
		})(rows, err)
		if len(rows) > 0 {
			in.remark("\n" + heldAdvice("TYPE", " --org ORG", "FIRST"))
		}
		return err
	})
	return group(&cobra.Command{
		Use: "held-events", Short: "See the events that were held because their type was not in the catalog",
		Example: "  postrider held-events list",
	}, list)
}

// heldAdvice says how to send held events.
func heldAdvice(eventType, orgFlag, since string) string {
	return "To send held events, register the type and then replay to each endpoint:\n" +
		"  postrider event-types put " + eventType + "\n" +
		"  postrider replay ENDPOINT --since " + since + " --event-types " + eventType + orgFlag
}

// heldOnOldServer takes the place of heldAdvice where a replay does not send held events.
const heldOnOldServer = "This server cannot send them later. Register the type with postrider event-types put, and publish again under a new event id or --key."
