package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newPortalLinksCommand() *cobra.Command {
	var params client.PortalLinkParams
	create := action(&cobra.Command{
		Use: "create", Short: "Print a link that opens an organization's portal",
		Example: "  postrider portal-links create --org cus_8841\n  postrider portal-links create --org cus_8841 --read-only",
	}, func(in *invocation) error {
		return show(in.printer, func(p printer, link client.PortalLink) {
			fmt.Fprintln(p.out, escapeLine(link.URL))
			p.remark("Anyone who has the link can sign in with it, until " + timeText(link.ExpiresAt) + ".")
		})(in.api.CreatePortalLink(in.ctx, params))
	})
	create.Flags().BoolVar(&params.ReadOnly, "read-only", false, "its user changes nothing and sees no secret")
	return group(&cobra.Command{
		Use: "portal-links", Short: "Make links to the portal",
		Example: "  postrider portal-links create --org cus_8841",
	}, create)
}
