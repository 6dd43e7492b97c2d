package report

import (
	"fmt"
	"io"
	"slices"

	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/results/picture"
	"github.com/sglscv/sglscv/internal/spec"
)

// Evaluation is what the page of `optimizer evaluate` shows.
type Evaluation struct {
	Description spec.Description
	Table       evaluate.Table
	// Level is where the tail begins, and Limits are costs to mark.
	Level    float64
	Limits   []float64
	Settings []Setting
}

// WriteEvaluation writes that page.
func WriteEvaluation(w io.Writer, e Evaluation) error {
	type design struct {
		Name    string
		Control *controlSection
	}
	page := struct {
		header
		Table    grid
		Basis    string
		Drawings []*chart.Drawing
		Designs  []design
		Settings []Setting
	}{
		header: header{
			Kind: "evaluation", Title: title(e.Description), Remarks: e.Table.Notes,
			Outcome: fmt.Sprintf("How the cost varies with the uncertain inputs under %s.", format.Plural(len(e.Table.Designs), "design")),
		},
		Table: e.Table.Cells(), Basis: e.Table.Basis(), Settings: filled(e.Settings),
	}
	var samples []sample
	painter := picture.New(spec.StateMesh(e.Description))
	for k, d := range e.Table.Designs {
		samples = append(samples, newSample(d.Name, k, &e.Description, d.Control, d.Draws(drawnCosts), checksOf(d.Distribution)))
		page.Designs = append(page.Designs, design{d.Name, newControlSection(painter, &e.Description, d.Control, analysis.Totals(e.Description, d.Control))})
	}
	page.Drawings = []*chart.Drawing{histograms(e.Level, samples...), exceedance(e.Limits, samples...), checkChart(samples...)}
	return render(w, "evaluation.html", page)
}

// Sweep is what the page of `optimizer sweep` shows.
type Sweep struct {
	Description             spec.Description
	Outcome, Caption, Basis string
	Notes                   []string
	// Sides plot the two sides of the trade-off against the value that varies.
	TradeOff chart.Chart
	Sides    []chart.Chart
	// Cells has headings in its first row and column.
	Cells    [][]string
	Settings []Setting
}

// WriteSweep writes that page.
func WriteSweep(w io.Writer, s Sweep) error {
	page := struct {
		header
		Caption, Basis string
		Drawings       []*chart.Drawing
		Table          grid
		Settings       []Setting
	}{
		header:  header{Kind: "sweep", Title: title(s.Description), Outcome: s.Outcome, Remarks: s.Notes},
		Caption: s.Caption, Basis: s.Basis, Table: s.Cells, Settings: filled(s.Settings),
	}
	page.Drawings = append(page.Drawings, s.TradeOff.Draw(chart.WideWidth, 1.4*chart.PageHeight))
	for _, c := range s.Sides {
		page.Drawings = append(page.Drawings, c.ForPage())
	}
	return render(w, "sweep.html", page)
}

func filled(settings []Setting) []Setting {
	return slices.DeleteFunc(slices.Clone(settings), func(s Setting) bool { return s.Value == "" })
}
