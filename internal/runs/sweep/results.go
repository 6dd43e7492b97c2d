package sweep

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/results/report"
	"github.com/sglscv/sglscv/internal/runs/evaluation"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/plain"
	"github.com/sglscv/sglscv/internal/text/table"
)

type results struct {
	description spec.Description
	points      []point
	// compared has a design for each usable point of a series over a risk, and
	// tail is the key of the row that shows their bad cases.
	compared *evaluate.Table
	tail     string
}

// compareDesigns measures all designs by one yardstick, since each run's objective is another risk.
func (j Job) compareDesigns(ctx context.Context, r *results) error {
	solver, err := j.Open(j.Common.Source)
	if err != nil {
		return err
	}
	defer solver.Close()
	var designs []evaluate.Design
	var highest risk.Risk
	for _, p := range r.points {
		if !p.usable() {
			continue
		}
		designs = append(designs, evaluate.Design{Name: j.label(p.value), Control: p.control})
		if own := analysis.Risk(p.summary.Settings); own.Level >= highest.Level {
			highest = own
		}
	}
	if err := evaluation.Solve(ctx, solver.Oracle, designs, j.Evaluation, j.Dir); err != nil {
		return fmt.Errorf("comparing the designs: %w", err)
	}
	tail := analysis.Tail(highest)
	r.compared, r.tail = new(evaluate.Tabulate(r.description, designs, evaluate.Question{Risks: []risk.Risk{tail}})), tail.String()
	if highest.Kind == risk.MeanStdDev || highest.Kind == risk.MeanVariance {
		r.tail = "stddev"
	}
	return nil
}

// column has a figure for each point, and NaN where there is none. errors is nil for exact figures.
type column struct {
	key, title     string
	values, errors []float64
}

func (j Job) columns(r results) (columns []column) {
	add := func(key, title string, uncertain bool, figure func(p point, design int) (value, standardError float64)) {
		c, design := column{key: key, title: title}, 0
		for _, p := range r.points {
			value, standardError := math.NaN(), math.NaN()
			if p.usable() {
				value, standardError = figure(p, design)
				design++
			}
			c.values = append(c.values, value)
			if uncertain {
				c.errors = append(c.errors, standardError)
			}
		}
		if slices.ContainsFunc(c.values, spec.Finite) {
			columns = append(columns, c)
		}
	}
	split := func(p point) analysis.Split {
		if p.summary.Split == nil {
			return analysis.Split{Misfit: math.NaN(), Penalty: math.NaN()}
		}
		return *p.summary.Split
	}
	add("objective", "Objective", true, func(p point, _ int) (float64, float64) {
		return float64(p.summary.Objective), float64(p.summary.ObjectiveError)
	})
	if r.compared == nil {
		add("misfit", "Misfit", true, func(p point, _ int) (float64, float64) { return split(p).Misfit, float64(p.summary.ObjectiveError) })
		add("penalty", "Penalty", false, func(p point, _ int) (float64, float64) { return split(p).Penalty, 0 })
	} else {
		for _, row := range r.compared.Rows {
			if row.Key != "misfit" && row.Key != "penalty" {
				add(row.Key, row.Title, true, func(_ point, k int) (float64, float64) {
					return row.Estimates[k].Value, row.Estimates[k].StandardError()
				})
			}
		}
	}
	add("effort", "Effort ‖u‖", false, func(p point, _ int) (float64, float64) { return p.effort, 0 })
	return columns
}

func (j Job) write(r results, out io.Writer) error {
	columns := j.columns(r)
	cells, records := [][]string{{j.Series.Name, "Status", "Evaluations"}}, [][]string{{table.Text(j.Series.Name), "status", "evaluations"}}
	for _, c := range columns {
		cells[0], records[0] = append(cells[0], c.title), append(records[0], c.key)
		if c.errors != nil {
			records[0] = append(records[0], c.key+"_error")
		}
	}
	evaluations := 0
	for i, p := range r.points {
		status := string(p.summary.Status)
		line, record := []string{spell(p.value), status, format.Count(p.summary.Evaluations)}, []string{spell(p.value), status, fmt.Sprint(p.summary.Evaluations)}
		for _, c := range columns {
			cell := format.Number(c.values[i], 4)
			record = append(record, table.Number(c.values[i]))
			if c.errors != nil {
				cell, record = format.WithError(c.values[i], c.errors[i]), append(record, table.Number(c.errors[i]))
			}
			line = append(line, cell)
		}
		cells, records, evaluations = append(cells, line), append(records, record), evaluations+p.summary.Evaluations
	}
	page := report.Sweep{
		Description: r.description, Cells: cells, Notes: j.notes(r),
		Outcome: fmt.Sprintf("%s over %s took %s.", format.Plural(len(r.points), "run"), j.Series.Name, format.Plural(evaluations, "gradient evaluation")),
		Settings: append(j.Common.Source.Settings(), report.Setting{Name: "risk", Value: j.Common.Settings.Risk},
			report.Setting{Name: "method", Value: j.Common.Settings.Method}, report.Setting{Name: "tol", Value: spell(j.Common.Settings.Tolerance)},
			report.Setting{Name: "seed", Value: fmt.Sprint(j.Common.Settings.Seed)}),
	}
	page.Caption, page.TradeOff, page.Sides = j.charts(r, columns)
	err := evaluate.WriteCells(out, cells)
	fmt.Fprintln(out)
	if r.compared != nil {
		page.Basis = r.compared.Basis()
		fmt.Fprintln(out, page.Basis)
	}
	for _, note := range page.Notes {
		fmt.Fprintln(out, "Note:", plain.Line(note))
	}
	err = errors.Join(err,
		run.WriteAtomically(filepath.Join(j.Dir, TableFile), func(w io.Writer) error { return csv.NewWriter(w).WriteAll(records) }),
		run.WriteAtomically(filepath.Join(j.Dir, PageFile), func(w io.Writer) error { return report.WriteSweep(w, page) }))
	if err == nil {
		fmt.Fprintf(out, "%s, %s and each run's folder are in %s\n", PageFile, TableFile, j.Dir)
	}
	return err
}

func (j Job) notes(r results) (notes []string) {
	if missing := len(j.Series.Values) - len(r.points); missing > 0 {
		notes = append(notes, fmt.Sprintf("The sweep was interrupted, and lacks %s.", format.Plural(missing, "run")))
	}
	for _, p := range r.points {
		if p.summary.Status != engine.Converged {
			notes = append(notes, j.label(p.value)+" did not converge: "+format.Sentence(p.summary.Reason))
		}
	}
	if r.compared != nil {
		notes = append(notes, r.compared.Notes...)
	}
	return notes
}

// charts are the trade-off, and then its two sides against the value.
func (j Job) charts(r results, columns []column) (caption string, tradeOff chart.Chart, sides []chart.Chart) {
	find := func(keys ...string) (found column) {
		for _, key := range keys {
			if i := slices.IndexFunc(columns, func(c column) bool { return c.key == key }); i >= 0 {
				return columns[i]
			}
		}
		return column{values: slices.Repeat([]float64{math.NaN()}, len(r.points))}
	}
	x, y := find("effort"), find("misfit", "objective")
	caption = "Each point is one run's design. Where the curve flattens, more effort buys little."
	if r.compared != nil {
		x, y = find("mean"), find(r.tail)
		caption = "Each point is one run's design. Moving to the right gives up some of the mean for better bad cases."
	}
	value, order := column{title: j.Series.Name}, make([]int, len(r.points))
	for i, p := range r.points {
		value.values, order[i] = append(value.values, p.value), i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(value.values[a], value.values[b]) })
	plot := func(x, y column, labelled bool) chart.Chart {
		s := chart.Series{Style: chart.Line(0), Radius: 4}
		for _, i := range order {
			s.Points = append(s.Points, chart.Point{x.values[i], y.values[i]})
			if labelled {
				s.Notes = append(s.Notes, format.Number(value.values[i], -1))
			}
		}
		return chart.Chart{
			Title: y.title, X: chart.Scale{Label: x.title, Log: chart.RangeOf(x.values...).WantsLog()},
			Y: chart.Scale{Log: chart.RangeOf(y.values...).WantsLog()}, Series: []chart.Series{s},
		}
	}
	tradeOff = plot(x, y, true)
	tradeOff.Title += ", for each " + j.Series.Name
	return caption, tradeOff, []chart.Chart{plot(value, y, false), plot(value, x, false)}
}
