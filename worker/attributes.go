package worker

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

// refusalLasts is how long workflows start without search attributes after Temporal has refused some.
const refusalLasts = time.Minute

// eventRefusalLasts is the same for an event's ids alone. It is short, since Temporal also refuses attributes for a moment
// after they have been registered, as they are in an upgrade.
const eventRefusalLasts = 2 * time.Second

// keywords are the search attributes of a workflow, by name.
type keywords map[string]string

// withoutEvent returns the attributes that the first release has too. A namespace that was set up for it takes no others.
func (k keywords) withoutEvent() keywords {
	rest := maps.Clone(k)
	delete(rest, workflows.EventKey.GetName())
	delete(rest, workflows.EventExternalKey.GetName())
	return rest
}

func (k keywords) typed() temporal.SearchAttributes {
	var updates []temporal.SearchAttributeUpdate
	for name, value := range k {
		updates = append(updates, temporal.NewSearchAttributeKeyKeyword(name).ValueSet(value))
	}
	return temporal.NewSearchAttributes(updates...)
}

func (k keywords) encoded() (*common.SearchAttributes, error) {
	fields := map[string]*common.Payload{}
	for name, value := range k {
		payload, err := converter.GetDefaultDataConverter().ToPayload(value)
		if err != nil {
			return nil, fmt.Errorf("encoding the search attribute %s: %w", name, err)
		}
		payload.Metadata["type"] = []byte(enums.INDEXED_VALUE_TYPE_KEYWORD.String())
		fields[name] = payload
	}
	return &common.SearchAttributes{IndexedFields: fields}, nil
}

// attributeState is what is known of the search attributes that the namespace takes.
type attributeState struct {
	mu             sync.Mutex
	bad            []string
	refusedAt      time.Time
	eventRefusedAt time.Time
}

func (s *attributeState) setBad(names []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bad = names
}

// noteRefusal reports whether the refusal is news.
func (s *attributeState) noteRefusal() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.refusedAt) < refusalLasts {
		return false
	}
	s.refusedAt = time.Now()
	return true
}

func (s *attributeState) noteEventRefusal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.eventRefusedAt = time.Now()
}

// of returns the attributes to start a delivery's workflow with.
func (s *attributeState) of(d *models.Delivery) keywords {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.refusedAt) < refusalLasts {
		return nil
	}
	attributes := keywords{
		workflows.OrgKey.GetName():       d.OrgID.String(),
		workflows.EndpointKey.GetName():  d.EndpointID.String(),
		workflows.EventTypeKey.GetName(): d.EventType,
		workflows.EventKey.GetName():     d.EventID.String(),
	}
	if d.EventExternalID != "" {
		attributes[workflows.EventExternalKey.GetName()] = d.EventExternalID
	}
	if d.Status != models.StatusPending {
		attributes[workflows.StatusKey.GetName()] = string(d.Status)
	}
	for _, name := range s.bad {
		delete(attributes, name)
		// In every release, a workflow that has OrgKey goes on to set StatusKey. Its tasks would then fail.
		if name == workflows.StatusKey.GetName() {
			delete(attributes, workflows.OrgKey.GetName())
		}
	}
	if time.Since(s.eventRefusedAt) < eventRefusalLasts {
		return attributes.withoutEvent()
	}
	return attributes
}

func refused(err error) bool {
	_, invalid := errors.AsType[*serviceerror.InvalidArgument](err)
	return invalid
}

// withAttributes calls start with a delivery's search attributes, and while Temporal refuses them, again with
// fewer and then with none.
func (c *Client) withAttributes(ctx context.Context, d *models.Delivery, start func(context.Context, keywords) error) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	attributes := c.attributes.of(d)
	refusal := start(ctx, attributes)
	if fewer := attributes.withoutEvent(); refused(refusal) && len(fewer) < len(attributes) {
		attributes = fewer
		refusal = start(ctx, attributes)
		if refusal == nil {
			c.attributes.noteEventRefusal()
		}
	}
	if !refused(refusal) || len(attributes) == 0 {
		return refusal
	}
	if err := start(ctx, nil); err != nil {
		return err
	}
	news := c.attributes.noteRefusal()
	if news {
		c.log.WarnContext(ctx, "Temporal does not take the search attributes, so the Web UI cannot filter deliveries by them",
			"keywords", workflows.SearchAttributes(), "error", refusal)
	}
	return nil
}
