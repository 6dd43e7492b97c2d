package evaluate

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/plain"
)

// Cells is the table as text: a row of headings, and one for each statistic.
// After the designs come their differences from the first.
func (t Table) Cells() [][]string {
	heading := []string{""}
	for _, design := range t.Designs {
		heading = append(heading, design.Name)
	}
	for _, design := range t.Designs[1:] {
		heading = append(heading, design.Name+" − "+t.Designs[0].Name)
	}
	cells := [][]string{heading}
	for _, row := range t.Rows {
		line := []string{row.Title}
		for _, e := range row.Estimates {
			line = append(line, e.String())
		}
		for _, e := range row.Estimates[1:] {
			line = append(line, e.Minus(row.Estimates[0]).Change())
		}
		cells = append(cells, line)
	}
	return cells
}

// WriteCells aligns rows of text for a terminal.
func WriteCells(w io.Writer, cells [][]string) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	for _, row := range cells {
		words := make([]string, len(row))
		for i, cell := range row {
			words[i] = plain.Line(cell)
		}
		fmt.Fprintln(aligned, strings.Join(words, "\t"))
	}
	return aligned.Flush()
}

// Figure is an Estimate as it is stored. Both are null if it is unknown.
type Figure struct {
	Value         *float64 `json:"value"`
	StandardError *float64 `json:"standard_error"`
}

// Figure returns the stored form.
func (e Estimate) Figure() Figure {
	if standardError := e.StandardError(); spec.Finite(e.Value) && spec.Finite(standardError) {
		return Figure{&e.Value, &standardError}
	}
	return Figure{}
}

// Record is one design's column of a Table. The JSON keys are a stored format.
type Record struct {
	Name   string `json:"name"`
	Solves int    `json:"solves"`
	// Statistics and Differences go by the rows' keys. A difference is from the first design.
	Statistics  map[string]Figure `json:"statistics"`
	Differences map[string]Figure `json:"differences,omitempty"`
}

// Records returns the stored form of the table.
func (t Table) Records() []Record {
	records := make([]Record, len(t.Designs))
	for k, design := range t.Designs {
		records[k] = Record{Name: design.Name, Solves: design.Solves, Statistics: map[string]Figure{}, Differences: map[string]Figure{}}
		for _, row := range t.Rows {
			records[k].Statistics[row.Key] = row.Estimates[k].Figure()
			if k > 0 {
				records[k].Differences[row.Key] = row.Estimates[k].Minus(row.Estimates[0]).Figure()
			}
		}
	}
	return records
}
