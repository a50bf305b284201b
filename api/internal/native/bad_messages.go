package native

import (
	"fmt"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/models"
)

type badMessageJSON struct {
	ID         uuid.UUID `json:"id"`
	Source     string    `json:"source"`
	SourceOrg  *string   `json:"source_org"`
	ReceivedAt time.Time `json:"received_at"`
	Reason     string    `json:"reason"`
	Size       int       `json:"size"`
}

func viewBadMessage(m models.BadMessage) badMessageJSON {
	return badMessageJSON{ID: m.ID, Source: m.Source, SourceOrg: rest.OrNull(m.Org), ReceivedAt: m.ReceivedAt.UTC(), Reason: m.Reason, Size: m.Size}
}

// badMessageDetailJSON has the body as text or, if it is not UTF-8, in base64.
type badMessageDetailJSON struct {
	badMessageJSON
	Headers    map[string]string `json:"headers"`
	Body       *string           `json:"body"`
	BodyBase64 []byte            `json:"body_base64"`
}

func listBadMessages(c *rest.Call) error {
	page, err := c.ReadQuery().Page()
	if err != nil {
		return err
	}
	list, err := c.Service.BadMessages(c.Ctx, c.Caller, page)
	if err != nil {
		return fmt.Errorf("listing bad messages: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, viewBadMessage))
}

func getBadMessage(c *rest.Call) error {
	bad, err := c.Service.BadMessage(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the bad message: %w", err)
	}
	detail := badMessageDetailJSON{badMessageJSON: viewBadMessage(*bad), Headers: bad.Message.Headers}
	if detail.Headers == nil {
		detail.Headers = map[string]string{}
	}
	if utf8.Valid(bad.Message.Body) {
		detail.Body = new(string(bad.Message.Body))
	} else {
		detail.BodyBase64 = bad.Message.Body
	}
	return rest.Respond(c, http.StatusOK, detail)
}

func retryBadMessage(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	sourceOrg := f.Ref("source_org")
	if err := f.Done(); err != nil {
		return err
	}
	receipt, err := c.Service.RetryBadMessage(c.Ctx, c.Caller, c.ID, sourceOrg)
	if err != nil {
		return fmt.Errorf("retrying the bad message: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewReceipt(receipt))
}

func discardBadMessage(c *rest.Call) error {
	if err := c.Service.DiscardBadMessage(c.Ctx, c.Caller, c.ID); err != nil {
		return fmt.Errorf("discarding the bad message: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
