package service

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/models"
)

// SendExample sends one endpoint a test event of a type in the catalog, whatever it subscribes to. The data is the
// schema's example with this index, or else is made from the schema.
func (s *Service) SendExample(ctx context.Context, caller Caller, id uuid.UUID, typeName string, index int) (*models.Event, error) {
	if err := caller.MustWrite(); err != nil {
		return nil, err
	}
	endpoint, err := s.sendable(ctx, caller, id)
	if err != nil {
		return nil, err
	}
	types, err := s.EventTypes(ctx, caller)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(types, func(t models.EventType) bool { return t.Name == typeName })
	if at < 0 {
		return nil, Invalid("event_type", "is not in the catalog")
	}
	data, err := exampleOf(types[at].Schema, index)
	if err != nil {
		return nil, err
	}
	receipt, err := s.config.Ingester.PublishExample(ctx, endpoint, typeName, data)
	return receipt.Event, err
}

func exampleOf(dataSchema []byte, index int) ([]byte, error) {
	var listed struct {
		Examples []json.RawMessage `json:"examples"`
	}
	example := schema.Example(dataSchema)
	if json.Unmarshal(dataSchema, &listed) == nil && len(listed.Examples) > 0 {
		if index < 0 || index >= len(listed.Examples) {
			return nil, Invalid("example_index", "must be from 0 to %d", len(listed.Examples)-1)
		}
		example = listed.Examples[index]
	}
	var data bytes.Buffer
	if json.Compact(&data, example) != nil || bytes.IndexAny(data.Bytes(), "{[") != 0 {
		return nil, Invalid("event_type", "has a schema whose example is no JSON object or array")
	}
	return data.Bytes(), nil
}
