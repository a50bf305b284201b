package portal

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// exportPageTime is how long each page of an export may take. It replaces the server's write timeout, which covers the whole response.
const exportPageTime = time.Minute

var exportColumns = []string{
	"id", "event_id", "event_type", "endpoint_id", "endpoint_name", "status", "attempt_count",
	"last_status_code", "last_error", "created_at", "last_attempt_at", "next_attempt_at", "delivered_at",
	"event_external_id", "endpoint_external_id", "entity_id", "superseded_by",
}

func (v *visit) attach(name, contentType string) {
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

// exportDeliveries streams the matching deliveries as CSV, with one page of them in memory at a time.
func (v *visit) exportDeliveries() error {
	filter, err := v.readFilter(v.filters())
	if err != nil {
		return err
	}
	endpoints, err := v.allEndpoints()
	if err != nil {
		return err
	}
	out := csv.NewWriter(v.w)
	page := service.Page{Limit: service.MaxLimit}
	for {
		list, err := v.exportPage(filter, page, endpoints)
		if err != nil && v.streaming {
			v.markIncomplete(out)
		}
		if err != nil {
			return err
		}
		var records [][]string
		if !v.streaming {
			v.attach("deliveries.csv", "text/csv; charset=utf-8")
			v.streaming = true
			records = append(records, exportColumns)
		}
		for _, row := range list.Rows {
			records = append(records, exportRecord(row))
		}
		_ = http.NewResponseController(v.w).SetWriteDeadline(time.Now().Add(exportPageTime)) // If this fails, the server's timeout applies.
		if err := out.WriteAll(records); err != nil {
			return service.Refuse(service.CodeUnavailable, "the download was interrupted")
		}
		if list.NextCursor == "" {
			return nil
		}
		page.Cursor = list.NextCursor
		v.renewDeadline()
	}
}

func (v *visit) exportPage(filter service.DeliveryFilter, page service.Page, endpoints []*service.Endpoint) (service.List[deliveryRow], error) {
	list, err := v.service.Deliveries(v.ctx, v.caller, filter, page)
	if err != nil {
		return service.List[deliveryRow]{}, fmt.Errorf("listing deliveries: %w", err)
	}
	rows, err := v.deliveryRows(list.Rows, endpoints)
	return service.List[deliveryRow]{Rows: rows, NextCursor: list.NextCursor}, err
}

// markIncomplete ends a failed export with a line that says so. Aborting the connection is not enough behind a proxy
// that speaks HTTP/1.0, where a closed connection is how every response ends.
func (v *visit) markIncomplete(out *csv.Writer) {
	// These fail only if the client has disconnected.
	_ = out.WriteAll([][]string{{"ERROR: the export failed here and is incomplete"}})
	_ = http.NewResponseController(v.w).Flush()
}

func exportRecord(d deliveryRow) []string {
	var event models.Event
	if d.Event != nil {
		event = *d.Event
	}
	var name, externalID, code, supersededBy string
	if d.SupersededBy != nil {
		supersededBy = d.SupersededBy.String()
	}
	if d.Endpoint != nil {
		name = d.Endpoint.Name
		externalID = d.Endpoint.ExternalID
	}
	if d.LastStatusCode != nil {
		code = strconv.Itoa(*d.LastStatusCode)
	}
	return []string{
		d.ID.String(), d.EventID.String(), textCell(d.EventType), d.EndpointID.String(), textCell(name), string(d.Status), strconv.Itoa(d.AttemptCount),
		code, textCell(d.LastError), timeCell(&d.CreatedAt), timeCell(d.LastAttemptAt), timeCell(d.NextAttemptAt), timeCell(d.DeliveredAt),
		textCell(event.ExternalID), textCell(externalID), textCell(event.EntityID), supersededBy,
	}
}

// textCell keeps a spreadsheet from running text as a formula.
func textCell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}

func timeCell(t *time.Time) string {
	if t == nil {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}
