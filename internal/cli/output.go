package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"
)

// printer writes results to out, and notes for the user to remarks.
type printer struct {
	out, remarks io.Writer
	json         bool
}

func newPrinter(cmd *cobra.Command) printer {
	asJSON, _ := cmd.Flags().GetBool("json") // every command has it
	return printer{cmd.OutOrStdout(), cmd.ErrOrStderr(), asJSON}
}

// remark prints a note for the user, except with --json.
func (p printer) remark(text string) {
	if !p.json {
		fmt.Fprintln(p.remarks, escapeLines(text))
	}
}

// showsNotes is false with --json unless a person reads the remarks, since a script may parse both streams as one.
func (p printer) showsNotes() bool { return !p.json || isTerminal(p.remarks) }

// note is a remark that a person must not miss, even with --json.
func (p printer) note(text string) {
	if p.showsNotes() {
		fmt.Fprintln(p.remarks, escapeLines(text))
	}
}

// printJSON writes one value, on one line unless there is an indent.
func printJSON[T any](out io.Writer, value T, indent string) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := io.WriteString(out, escapeJSON(text.String()))
	return err
}

// show prints the result of a call, unless that failed: as JSON, or through view.
func show[T any](p printer, view func(printer, T)) func(T, error) error {
	return func(result T, err error) error {
		switch {
		case err != nil:
			return err
		case p.json:
			return printJSON(p.out, result, "  ")
		}
		view(p, result)
		return nil
	}
}

// column is a table's column that is shown last, and only if some row has a value. Scripts count on the place of the others.
type column[T any] struct {
	heading string
	cell    func(T) string
}

// showList prints rows as a JSON array, or as a table whose heading has commas between its columns.
func showList[T any](p printer, heading string, cells func(T) []string, optional ...column[T]) func([]T, error) error {
	return show(p, func(p printer, rows []T) {
		if len(rows) == 0 {
			p.remark("No results.")
			return
		}
		headings := heading
		var used []column[T]
		for _, c := range optional {
			if slices.ContainsFunc(rows, func(row T) bool { return c.cell(row) != "" }) {
				headings += "," + c.heading
				used = append(used, c)
			}
		}
		printTable(p, headings, rows, func(row T) []string {
			line := cells(row)
			for _, c := range used {
				line = append(line, c.cell(row))
			}
			return line
		})
	})
}

func printTable[T any](p printer, heading string, rows []T, cells func(T) []string) {
	table := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.ReplaceAll(heading, ",", "\t"))
	for _, row := range rows {
		line := cells(row)
		for i, cell := range line {
			line[i] = cmp.Or(escapeLine(cell), "-")
		}
		fmt.Fprintln(table, strings.Join(line, "\t"))
	}
	table.Flush()
}

type field struct{ name, value string }

// fields prints those that have a value.
func (p printer) fields(fields []field) {
	table := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	for _, f := range fields {
		if f.value != "" {
			fmt.Fprintf(table, "%s\t%s\n", f.name, escapeLine(f.value))
		}
	}
	table.Flush()
}

// done reports a call that has no result.
func (p printer) done(err error, text string) error {
	if err == nil {
		p.remark(text)
	}
	return err
}

// collect returns up to limit rows, or all for 0. They are never nil, which JSON would call null.
func collect[T any](list iter.Seq2[T, error], limit int) ([]T, error) {
	rows := []T{}
	for row, err := range list {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
		if len(rows) == limit {
			break
		}
	}
	return rows, nil
}

func timeText(t time.Time) string {
	return when(!t.IsZero(), t.UTC().Format(time.RFC3339))
}

func idText(id uuid.UUID) string { return when(id != uuid.Nil, id.String()) }

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func texts[T ~string](words []T) []string {
	all := make([]string, len(words))
	for i, word := range words {
		all[i] = string(word)
	}
	return all
}

func counted(n int, one, several string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + several
}
