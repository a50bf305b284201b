package svix

import (
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// status is where a message stands at an endpoint, or how an attempt went.
type status int

const (
	statusSuccess status = iota
	statusPending
	statusFail
	statusSending
	statusCanceled
)

var statusTexts = []string{"success", "pending", "fail", "sending", "canceled"}

var deliveryStatuses = map[models.Status]status{
	models.StatusSuccess:   statusSuccess,
	models.StatusPending:   statusPending,
	models.StatusExhausted: statusFail,
	models.StatusFailed:    statusSending,
	models.StatusCancelled: statusCanceled,
}

type statusJSON struct {
	Status     status `json:"status"`
	StatusText string `json:"statusText"`
}

func viewStatus(s status) statusJSON { return statusJSON{Status: s, StatusText: statusTexts[s]} }

// statusOf gives fail for a cancelled delivery unless expanded is true, since older clients do not know canceled.
func statusOf(of models.Status, expanded bool) status {
	if of == models.StatusCancelled && !expanded {
		return statusFail
	}
	return deliveryStatuses[of]
}

func readExpanded(q *rest.Query) bool { return switchOr(q, "expanded_statuses", false) }

func readStatus(q *rest.Query) *status {
	return rest.Parameter(q, "status", func(field, text string) (status, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 || n >= len(statusTexts) {
			return 0, service.Invalid(field, "must be a number from 0 to %d", len(statusTexts)-1)
		}
		return status(n), nil
	})
}

func readStatusClass(q *rest.Query) *int {
	return rest.Parameter(q, "status_code_class", func(field, text string) (int, error) {
		if _, err := service.ParseChoice(field, text, "0", "100", "200", "300", "400", "500"); err != nil {
			return 0, err
		}
		n, _ := strconv.Atoi(strings.TrimSpace(text)) // each choice is a number
		return n, nil
	})
}
