package ingest

import (
	"context"
	"log/slog"
	"sync"

	"github.com/postrider-dev/postrider/models"
)

// maxLoggedTypes bounds the memory and the lines that a publisher with ever new types can cause.
const maxLoggedTypes = 1000

// heldLog warns of held events, once for each type in the life of a process.
type heldLog struct {
	log *slog.Logger

	mu     sync.Mutex
	logged map[string]bool
}

func (h *heldLog) note(ctx context.Context, event *models.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.logged[event.Type] || len(h.logged) == maxLoggedTypes {
		return
	}
	h.logged[event.Type] = true
	h.log.WarnContext(ctx, "events of a type that is not in the catalog are held and sent to nobody; register the type, then replay them",
		"event_type", event.Type, "org_id", event.OrgPlatformID(), "event_id", event.PlatformID())
	if len(h.logged) == maxLoggedTypes {
		h.log.WarnContext(ctx, "further unknown event types will not be logged; GET /notifications/held-events lists them")
	}
}
