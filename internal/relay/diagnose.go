package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/diagnosis"
)

// Check names this package's findings.
const Check diagnosis.Check = "outbox"

// lateAfter is far longer than a working relay leaves a row waiting.
const lateAfter = time.Minute

// Diagnose says whether the outbox can be used, and whether rows are late or refused. It changes nothing.
func (s Source) Diagnose(ctx context.Context) []diagnosis.Finding {
	findings, err := s.diagnose(ctx)
	if setup, ok := errors.AsType[*SetupError](err); ok {
		return []diagnosis.Finding{s.fault(setup.Cause, setup.Cure)}
	}
	if err != nil {
		return []diagnosis.Finding{s.fault(postgresdb.OneLine(err), "check that the database is up and takes writes, and the address in "+urlFlag)}
	}
	return findings
}

func (s Source) diagnose(ctx context.Context) ([]diagnosis.Finding, error) {
	t, err := s.connect(ctx, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	defer t.close()
	if _, err := t.list(ctx, roundRows); err != nil {
		return nil, t.explain(err)
	}
	status, err := t.status(ctx)
	if err != nil {
		return nil, err
	}
	var findings []diagnosis.Finding
	if status.Oldest >= lateAfter {
		message := fmt.Sprintf("waiting rows: %s, the oldest for %s", describeCount(status.Waiting), status.Oldest.Round(time.Second))
		findings = append(findings, s.fault(message, "start a worker with this "+urlFlag+"; if one is running, read its log"))
	}
	if status.Refused > 0 {
		id, reason, err := t.firstRefused(ctx)
		if err != nil {
			return nil, err
		}
		message := fmt.Sprintf("refused rows: %s; the first, with the id %d, for this: %s", describeCount(status.Refused), id, reason)
		findings = append(findings, s.fault(message, "fix the cause in each row's column error, then set error to NULL; or delete the row"))
	}
	if len(findings) == 0 {
		return []diagnosis.Finding{{Check: Check, Severity: diagnosis.OK, Message: s.Name + ": no row is refused, or has waited for a minute"}}, nil
	}
	return findings, nil
}

func (s Source) fault(message, fix string) diagnosis.Finding {
	return diagnosis.Finding{Check: Check, Severity: diagnosis.Fault, Message: s.Name + ": " + message, Fix: fix}
}

func describeCount(count int) string {
	if count == MaxCount {
		return strconv.Itoa(count) + " or more"
	}
	return strconv.Itoa(count)
}
