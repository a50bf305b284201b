package cli

import (
	"encoding/json"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newAuditCommand() *cobra.Command {
	var filter client.AuditFilter
	var limit uint16
	list := listAction(&cobra.Command{
		Use: "list", Short: "List changes, newest first",
		Example: "  postrider audit list --target $ENDPOINT --org cus_8841\n  postrider audit list --all-orgs --since 24h",
	}, &filter.AllOrgs, func(in *invocation) error {
		rows, err := collect(in.api.Audit(in.ctx, filter), int(limit))
		org := orgColumn(filter.AllOrgs, func(e client.AuditEntry) client.Ref {
			if e.OrgID == uuid.Nil {
				return ""
			}
			return refOf(e.OrgID, e.OrgExternalID)
		})
		err = showList(in.printer, "AT,ACTOR,ACTION,TARGET", func(e client.AuditEntry) []string {
			return []string{timeText(e.At), e.Actor, string(e.Action), e.TargetID}
		}, org, column[client.AuditEntry]{"CHANGES", changesText})(rows, err)
		in.noteLimit(len(rows), limit)
		return err
	})
	list.Flags().Var(into(&filter.TargetID, "id", parseSearch), "target", "only changes to this record, by own id or UUID, or to this event type")
	completeFlag(list, "target", completeEndpoints)
	addTimeRangeFlags(list, &filter.Since, &filter.Until)
	addLimitFlag(list, &limit, listLimit)
	return group(&cobra.Command{
		Use: "audit", Short: "See who changed what",
		Example: "  postrider audit list --org cus_8841",
	}, list)
}

// changesText leaves values as JSON, so that a user's text cannot pass for another change.
func changesText(e client.AuditEntry) string {
	parts := make([]string, len(e.Changes))
	for i, change := range e.Changes {
		switch {
		case isNull(change.Old) && isNull(change.New):
			parts[i] = change.Field
		case isNull(change.Old):
			parts[i] = change.Field + ": " + string(change.New)
		default:
			parts[i] = change.Field + ": " + string(change.Old) + " -> " + string(change.New)
		}
	}
	return htmlUnescaper.Replace(strings.Join(parts, "; "))
}

// htmlUnescaper undoes the escapes that make a filter hard to read in JSON. The first pair steps over an escaped backslash.
var htmlUnescaper = strings.NewReplacer(`\\`, `\\`, `\u003c`, "<", `\u003e`, ">", `\u0026`, "&")

func isNull(value json.RawMessage) bool { return len(value) == 0 || string(value) == "null" }
