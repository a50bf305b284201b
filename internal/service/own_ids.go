package service

import (
	"context"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/models"
)

// The limits of metadata.
const (
	MaxMetadataEntries = 50
	MaxMetadataBytes   = 4 << 10
)

// ParseRef reads a UUID or an own id.
func ParseRef(field, text string) (models.Ref, error) {
	ref, err := models.ParseRef(text)
	return ref, fieldError(field, err)
}

// EventID returns the UUID that an event of the caller's organization has, if there is such an event.
// Across organizations an own id has no one UUID. It gets the nil one, which Deliveries refuses.
func (s *Service) EventID(caller Caller, ref models.Ref) uuid.UUID {
	if caller.allOrgs {
		return ref.ID
	}
	return ref.Within(caller.OrgID)
}

// EndpointID returns the UUID of an endpoint of the caller's organization. It reads a record only for an own id.
func (s *Service) EndpointID(ctx context.Context, caller Caller, ref models.Ref) (uuid.UUID, error) {
	if ref.IsUUID() || ref.IsZero() {
		return ref.ID, nil
	}
	if caller.allOrgs {
		return uuid.Nil, ownIDAcrossOrgs("endpoint_id")
	}
	id, err := s.store.EndpointByOwnID(ctx, caller.scope(), ref.Own)
	return id, missing("endpoint", err)
}

// checkExternalID accepts an own id for the record with this UUID, or "", which removes it.
func checkExternalID(text string, record uuid.UUID) error {
	if text == "" {
		return nil
	}
	ref, err := ParseRef("external_id", text)
	if err == nil && ref.IsUUID() && (ref.ID != record || ref.String() != text) {
		return Invalid("external_id", "has the form of a UUID, and so could be taken for another record's id; give it a prefix")
	}
	return err
}

func checkMetadata(metadata models.Metadata) error {
	if len(metadata) > MaxMetadataEntries {
		return Invalid("metadata", "has %d entries; the limit is %d", len(metadata), MaxMetadataEntries)
	}
	size := 0
	for _, key := range slices.Sorted(maps.Keys(metadata)) {
		if key == "" {
			return Invalid("metadata", "has an empty key")
		}
		if err := checkLine("metadata", key, maxName); err != nil {
			return err
		}
		if err := checkText("metadata."+key, metadata[key], MaxMetadataBytes); err != nil {
			return err
		}
		size += len(key) + len(metadata[key])
	}
	if size > MaxMetadataBytes {
		return Invalid("metadata", "has %d bytes of keys and values; the limit is %d", size, MaxMetadataBytes)
	}
	return nil
}

func checkChannels(channels []string) error {
	return fieldError("channels", ingest.CheckChannels(channels))
}
