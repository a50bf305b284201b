// Package diagnosis owns the form of what a check of the set-up finds. A server runs the checks when it starts, and
// `postrider doctor` runs the same ones on request.
package diagnosis

// Severity says how bad a finding is.
type Severity string

// The severities. A Warning is worth fixing, but deliveries go on. With a Fault they stop, or have stopped.
const (
	OK      Severity = "ok"
	Warning Severity = "warning"
	Fault   Severity = "fault"
)

// Check names what was looked at.
type Check string

// The checks.
const (
	Database   Check = "database"
	Pooler     Check = "pooler"
	Keys       Check = "keys"
	Clock      Check = "clock"
	Temporal   Check = "temporal"
	Namespace  Check = "namespace"
	Attributes Check = "attributes"
	TaskQueue  Check = "task queue"
	Overdue    Check = "overdue work"
	Alerts     Check = "alerts"
)

// Finding is the result of a check. Its texts hold no password or key.
type Finding struct {
	Check    Check    `json:"check"`
	Severity Severity `json:"severity"`
	// Message says what was found.
	Message string `json:"message"`
	// Fix says what to do about it. It is empty if the severity is OK.
	Fix string `json:"fix,omitempty"`
}
