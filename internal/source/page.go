package source

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// page is what remains to be stored of one Fetch.
type page struct {
	// messages and events are those still to be published, in order.
	messages []Message
	events   []ingest.Event
	bad      []models.BadMessage
}

func (p *page) done() bool { return len(p.events)+len(p.bad) == 0 }

// pass takes the first n messages off those to be published.
func (p *page) pass(n int) {
	p.messages = p.messages[n:]
	p.events = p.events[n:]
}

func (c *Consumer) decode(messages []Message) *page {
	p := &page{}
	for _, message := range messages {
		event, err := service.DecodeMessage(message, c.config.Source.Org)
		if err != nil {
			p.bad = append(p.bad, c.badMessage(message, err))
			continue
		}
		p.messages = append(p.messages, message)
		p.events = append(p.events, event)
	}
	return p
}

func (c *Consumer) badMessage(message Message, why error) models.BadMessage {
	message.Headers = service.MessageHeaders(message.Headers)
	bad := models.BadMessage{Source: c.Name(), Reason: why.Error(), Message: message}
	if org := c.config.Source.Org; !org.IsZero() {
		bad.Org = org.String()
	}
	return bad
}

// storeSome publishes the page's next events or, when none is left, keeps its bad messages. An error is no message's fault.
func (c *Consumer) storeSome(ctx context.Context, p *page) error {
	if len(p.events) == 0 {
		return c.keepBad(ctx, p)
	}
	accepted, refused, err := c.batcher.PublishSome(ctx, service.MessageRequest(c.config.Source.Org, p.events...))
	if err != nil {
		return fmt.Errorf("publishing messages: %w", err)
	}
	p.pass(accepted)
	c.accepted.Add(int64(accepted))
	if refused != nil {
		p.bad = append(p.bad, c.badMessage(p.messages[0], service.ExplainRefusal(refused)))
		p.pass(1)
	}
	return nil
}

func (c *Consumer) keepBad(ctx context.Context, p *page) error {
	if err := c.config.Store.AddBadMessages(ctx, p.bad); err != nil {
		return err
	}
	c.bad.Add(int64(len(p.bad)))
	// A reason may quote the event's data, which does not belong in a log.
	c.badLog.Write(ctx, c.Name(), slog.LevelWarn, "messages could not be published, and are kept; `postrider bad-messages list` says why",
		slog.Int("messages", len(p.bad)))
	p.bad = nil
	return nil
}
