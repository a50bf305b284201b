package doctor

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/postrider-dev/postrider/internal/diagnosis"
)

// Report is the findings of all checks.
type Report []diagnosis.Finding

func (r Report) count(severity diagnosis.Severity) int {
	n := 0
	for _, finding := range r {
		if finding.Severity == severity {
			n++
		}
	}
	return n
}

// Err names the checks that found a fault, or is nil.
func (r Report) Err() error {
	var checks []string
	for _, finding := range r {
		if finding.Severity == diagnosis.Fault && !slices.Contains(checks, string(finding.Check)) {
			checks = append(checks, string(finding.Check))
		}
	}
	if len(checks) == 0 {
		return nil
	}
	return fmt.Errorf("faults were found in: %s", strings.Join(checks, ", "))
}

// Print writes a line for each finding, and its fix below it.
func (r Report) Print(out io.Writer) {
	for _, finding := range r {
		fmt.Fprintf(out, "%-8s %-13s %s\n", finding.Severity, finding.Check, printable(finding.Message))
		if finding.Fix != "" {
			fmt.Fprintf(out, "%-22s Fix: %s\n", "", printable(finding.Fix))
		}
	}
	fmt.Fprintf(out, "\nFaults: %d. Warnings: %d.\n", r.count(diagnosis.Fault), r.count(diagnosis.Warning))
}

// printable keeps a server's error text from steering the terminal.
func printable(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
}
