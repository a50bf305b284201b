package portal

import (
	"fmt"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const badMessagesPath = "admin/bad-messages"

type badMessagesData struct {
	Rows  []models.BadMessage
	Pager pager
}

type badMessageData struct {
	*models.BadMessage
	Path string
	// Text is the body, with a mark in the place of bytes that are no text.
	Text string
	Form form
}

// hasBadMessages decides whether an admin gets their tab, which a server without brokers has no use for.
// After a failure the tab is shown, since its page explains that.
func (v *visit) hasBadMessages() bool {
	list, err := v.service.BadMessages(v.ctx, v.caller, service.Page{Limit: 1})
	return err != nil || len(list.Rows) > 0
}

func (v *visit) badMessagesPage() error {
	list, err := v.service.BadMessages(v.ctx, v.caller, v.page())
	if err != nil {
		return fmt.Errorf("listing bad messages: %w", err)
	}
	return render(v, "bad_messages", badMessagesData{Rows: list.Rows, Pager: v.pager(v.path(badMessagesPath), list.NextCursor)})
}

func (v *visit) badMessagePage() error {
	bad, err := v.service.BadMessage(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the bad message: %w", err)
	}
	text := strings.ToValidUTF8(string(bad.Message.Body), "\uFFFD")
	return render(v, "bad_message", badMessageData{BadMessage: bad, Path: v.path(badMessagesPath, bad.ID.String()), Text: text, Form: v.formOr(nil)})
}

func (v *visit) retryBadMessage() error {
	var sourceOrg models.Ref
	given, err := v.posted().ref("source_org")
	if err != nil {
		return err
	}
	if given != nil {
		sourceOrg = *given
	}
	receipt, err := v.service.RetryBadMessage(v.ctx, v.caller, v.id(), sourceOrg)
	if err != nil {
		return fmt.Errorf("retrying the bad message: %w", err)
	}
	if receipt.Filtered != "" {
		return v.finish(donePublishedToNobody, badMessagesPath)
	}
	return v.finish(donePublished, badMessagesPath)
}

func (v *visit) discardBadMessage() error {
	if err := v.service.DiscardBadMessage(v.ctx, v.caller, v.id()); err != nil {
		return fmt.Errorf("discarding the bad message: %w", err)
	}
	return v.finish(doneDiscarded, badMessagesPath)
}
