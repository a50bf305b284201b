package sviximport

import (
	"context"
	"net/http"
	"slices"
	"time"
)

// archiveTimeout bounds a request that an interruption does not end.
const archiveTimeout = 15 * time.Second

// unarchiveFor restores the archived types that an endpoint is about to subscribe to, which it otherwise could not.
// earlier is the target's copy of the endpoint, or nil.
func (im *importer) unarchiveFor(ctx context.Context, types []string, earlier *endpoint) error {
	im.archiving.Lock()
	defer im.archiving.Unlock()
	for _, name := range types {
		t, archived := im.archived[name]
		if !archived || earlier != nil && slices.Contains(earlier.FilterTypes, name) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		// Noted first, since a request that fails may have had its effect.
		delete(im.archived, name)
		im.unarchived = append(im.unarchived, t)
		if err := im.setArchived(ctx, t, false); err != nil {
			return err
		}
	}
	return nil
}

// archiveAgain undoes unarchiveFor, however the run has ended.
func (im *importer) archiveAgain(ctx context.Context) {
	for _, t := range im.unarchived {
		if err := im.setArchived(ctx, t, true); err != nil {
			im.differ(t.path(), "is archived at the source, and may not be in Postrider; import again: "+err.Error())
		}
	}
}

// setArchived outlasts an interruption, so that no request to restore a type arrives after the one to archive it.
func (im *importer) setArchived(ctx context.Context, t eventType, archived bool) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), archiveTimeout)
	defer cancel()
	return write(ctx, im, http.MethodPatch, t.path(), map[string]bool{"archived": archived})
}
