package compare

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sglscv/sglscv/internal/text/plain"
	"github.com/sglscv/sglscv/internal/text/table"
)

// WriteTable writes the medians over the seeds as Markdown that also lines up in a terminal.
func WriteTable(w io.Writer, outcomes []Outcome, accuracies []float64) error {
	rows := [][]string{{"Method"}}
	for _, accuracy := range accuracies {
		rows[0] = append(rows[0], Scientific(accuracy, -1))
	}
	rows[0] = append(rows[0], "Last error", "Evaluations", "Rounds")
	var failures strings.Builder
	for _, o := range outcomes {
		row := []string{markdownText(o.Label)}
		for _, accuracy := range accuracies {
			row = append(row, o.Cell(accuracy))
		}
		rows = append(rows, append(row,
			Scientific(o.Median(func(r Run) float64 { return r.Last().Error }), 1),
			count(o.Median(func(r Run) float64 { return float64(r.Last().Evaluations) })),
			count(o.Median(func(r Run) float64 { return float64(r.Rounds) }))))
		for _, r := range o.Runs {
			if r.Failure != nil {
				fmt.Fprintf(&failures, "\n%s failed with the seed %d: %s\n", markdownText(o.Label), r.Seed, markdownText(r.Failure.Error()))
			}
		}
	}
	_, err := io.WriteString(w, Markdown(rows)+failures.String())
	return err
}

// Cell returns the median of Needed, and how many seeds got there if only some did.
func (o Outcome) Cell(accuracy float64) string {
	counts := o.sorted(func(r Run) float64 { return r.Needed(accuracy) })
	cell := count(counts[len(counts)/2])
	if reached := slices.Index(counts, math.Inf(1)); reached > 0 {
		cell += fmt.Sprintf(" (%d/%d)", reached, len(counts))
	}
	return cell
}

func count(x float64) string {
	if math.IsInf(x, 1) {
		return "-"
	}
	return strconv.FormatFloat(x, 'f', 0, 64)
}

// Scientific writes 1e-4 rather than 1e-04, with so many decimals, or with -1 as few as will do.
func Scientific(x float64, decimals int) string {
	return strings.NewReplacer("e-0", "e-", "e+00", "", "e+0", "e", "e+", "e").Replace(strconv.FormatFloat(x, 'e', decimals, 64))
}

// Markdown returns a table whose first row is the header and whose first column is text.
func Markdown(rows [][]string) string {
	widths := slices.Repeat([]int{3}, len(rows[0]))
	for _, row := range rows {
		for j, cell := range row {
			widths[j] = max(widths[j], utf8.RuneCountInString(cell))
		}
	}
	var table strings.Builder
	for i, row := range rows {
		fmt.Fprintf(&table, "| %-*s |", widths[0], row[0])
		for j := 1; j < len(row); j++ {
			fmt.Fprintf(&table, " %*s |", widths[j], row[j])
		}
		if i == 0 {
			table.WriteString("\n|" + strings.Repeat("-", widths[0]+2) + "|")
			for _, width := range widths[1:] {
				table.WriteString(strings.Repeat("-", width+1) + ":|")
			}
		}
		table.WriteByte('\n')
	}
	return table.String()
}

func markdownText(text string) string {
	return strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "`", "\\`").Replace(plain.Line(text))
}

// WriteCounts writes a CSV row for each run and accuracy. A count is empty if the run never got there.
func WriteCounts(w io.Writer, outcomes []Outcome, accuracies []float64) error {
	return writeCSV(w, outcomes, []string{"accuracy", "evaluations", "evaluations_at_first"}, func(r Run) (rows [][]string) {
		for _, accuracy := range accuracies {
			rows = append(rows, []string{
				strconv.FormatFloat(accuracy, 'g', -1, 64), strings.Trim(count(r.Needed(accuracy)), "-"), strings.Trim(count(r.First(accuracy)), "-"),
			})
		}
		return rows
	})
}

// WriteCurves writes each run's errors as CSV, thinned to counts that differ by a percent.
func WriteCurves(w io.Writer, outcomes []Outcome) error {
	return writeCSV(w, outcomes, []string{"evaluations", "error"}, func(r Run) (rows [][]string) {
		next := 0
		for i, p := range r.Curve {
			if p.Evaluations >= next || i == len(r.Curve)-1 {
				rows = append(rows, []string{strconv.Itoa(p.Evaluations), strconv.FormatFloat(p.Error, 'g', -1, 64)})
				next = p.Evaluations + p.Evaluations/100
			}
		}
		return rows
	})
}

func writeCSV(w io.Writer, outcomes []Outcome, header []string, rowsOf func(Run) [][]string) error {
	records := [][]string{append([]string{"method", "seed"}, header...)}
	for _, o := range outcomes {
		for _, r := range o.Runs {
			for _, row := range rowsOf(r) {
				records = append(records, append([]string{table.Text(o.Label), strconv.FormatUint(r.Seed, 10)}, row...))
			}
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}
