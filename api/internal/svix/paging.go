package svix

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

// backwardsMark starts a prevIterator. No cursor starts with it.
const backwardsMark = "-"

type order string

const (
	ascending  order = "ascending"
	descending order = "descending"
)

// paging is the page that a request asks for. One that goes backwards is fetched in the opposite order, and then reversed.
type paging struct {
	service.Page
	backwards bool
}

// readPaging reads limit, iterator and order and then calls Done, so read every other parameter first.
func readPaging(q *rest.Query, usual order) (paging, error) {
	asked := rest.Parameter(q, "order", func(field, text string) (order, error) {
		return service.ParseChoice(field, text, ascending, descending)
	})
	if asked == nil {
		asked = &usual
	}
	cursor, backwards := strings.CutPrefix(q.Text("iterator"), backwardsMark)
	page := service.Page{Limit: q.Limit(), Cursor: cursor, Ascending: (*asked == ascending) != backwards}
	return paging{Page: page, backwards: backwards}, q.Done()
}

// readRange reads after and before, neither of which includes its own millisecond.
func readRange(q *rest.Query) (since, until *time.Time) {
	if after := rest.Parameter(q, "after", service.ParseTime); after != nil {
		since = new(after.Truncate(time.Millisecond).Add(time.Millisecond))
	}
	return since, rest.Parameter(q, "before", service.ParseTime)
}

type listJSON[V any] struct {
	Data         []V     `json:"data"`
	Iterator     *string `json:"iterator"`
	PrevIterator *string `json:"prevIterator"`
	// Done is true if there is no further page in the direction that the request went.
	Done bool `json:"done"`
}

// respondPage sends a page. views are in the order of its rows, and may leave some out.
func respondPage[T, V any](c *rest.Call, p paging, page service.List[T], cursorAt func(T) string, views []V) error {
	body := listJSON[V]{Data: rest.OrEmpty(views), Done: page.NextCursor == ""}
	if len(page.Rows) > 0 {
		first := cursorAt(page.Rows[0])
		last := cursorAt(page.Rows[len(page.Rows)-1])
		if p.backwards {
			first, last = last, first
			slices.Reverse(body.Data)
		}
		body.Iterator = &last
		body.PrevIterator = new(backwardsMark + first)
	}
	return rest.Respond(c, http.StatusOK, body)
}

// shorten ends a page after n rows, of which there is at least one.
func shorten[T any](page service.List[T], n int, cursorAt func(T) string) service.List[T] {
	if n >= len(page.Rows) {
		return page
	}
	return service.List[T]{Rows: page.Rows[:n], NextCursor: cursorAt(page.Rows[n-1])}
}
