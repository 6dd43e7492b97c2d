package evaluate

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/spec"
)

// Question says which statistics are wanted beside the mean and the standard deviation.
type Question struct {
	// Quantiles are probabilities, and Levels are costs that may be exceeded.
	Quantiles, Levels []float64
	Risks             []risk.Risk
}

// Validate reports a quantile or a level that is out of range.
func (q Question) Validate() error {
	for _, p := range q.Quantiles {
		if !(p > 0 && p < 1) {
			return spec.BadInput("a quantile needs a probability between 0 and 1, such as 0.95, not %v", p)
		}
	}
	if i := spec.FirstNonFinite(q.Levels); i >= 0 {
		return spec.BadInput("a level of the cost must be finite, not %v", q.Levels[i])
	}
	return nil
}

// Design is a named control and the distribution of its cost.
type Design struct {
	Name    string
	Control []float64
	*Distribution
}

// Table answers a Question for designs that were evaluated together.
type Table struct {
	Designs []Design
	Rows    []Row
	// Notes say what the figures cannot.
	Notes []string
}

// Row is one statistic, with an estimate for each design.
type Row struct {
	// Key is for programs, such as quantile:0.95 or a risk's spelling, and Title for people.
	Key, Title string
	Estimates  []Estimate
}

// Row returns the row with a key, which the Question must have asked for.
func (t Table) Row(key string) Row {
	return t.Rows[slices.IndexFunc(t.Rows, func(r Row) bool { return r.Key == key })]
}

// Penalty returns the part of the cost that charges for u, if the oracle declares it.
func Penalty(d spec.Description, u []float64) (penalty float64, known bool) {
	p := d.Annotations.Penalty
	if p == nil {
		return 0, false
	}
	space := hilbert.New(d)
	return p.Beta/2*space.Dot(u, u) + p.Price*space.Dot(slices.Repeat([]float64{1}, len(u)), u), true
}

// Tabulate computes the statistics.
func Tabulate(d spec.Description, designs []Design, q Question) Table {
	t := Table{Designs: designs}
	add := func(key, title string, statistic func(Design) Estimate) {
		if slices.ContainsFunc(t.Rows, func(r Row) bool { return r.Key == key }) {
			return
		}
		row := Row{Key: key, Title: title}
		for _, design := range designs {
			row.Estimates = append(row.Estimates, statistic(design))
		}
		t.Rows = append(t.Rows, row)
	}
	add("mean", "Mean", Design.Mean)
	if d.Annotations.Penalty != nil {
		penalty := func(design Design) float64 {
			p, _ := Penalty(d, design.Control)
			return p
		}
		add("misfit", "Mean misfit", func(design Design) Estimate { return design.Mean().Plus(-penalty(design)) })
		add("penalty", "Penalty", func(design Design) Estimate { return Estimate{Value: penalty(design)} })
	}
	add("stddev", "Standard deviation", Design.StdDev)
	for _, p := range q.Quantiles {
		add(fmt.Sprint("quantile:", p), fmt.Sprintf("%.6g%% quantile", 100*p), func(design Design) Estimate { return design.Quantile(p) })
	}
	for _, r := range q.Risks {
		add(r.String(), r.Title(), func(design Design) Estimate { return design.Risk(r) })
	}
	for _, level := range q.Levels {
		add(fmt.Sprint("exceeds:", level), "Probability of over "+format.Number(level, -1), func(design Design) Estimate { return design.Exceeds(level) })
	}
	if slices.ContainsFunc(designs, func(design Design) bool { return design.Failure != nil }) {
		add("failure", "Probability that the solver fails", Design.Failed)
	}
	t.addNotes(d)
	return t
}

func (t *Table) addNotes(d spec.Description) {
	note := func(text string, args ...any) { t.Notes = append(t.Notes, fmt.Sprintf(text, args...)) }
	for _, row := range t.Rows {
		if !slices.ContainsFunc(row.Estimates, func(e Estimate) bool { return math.IsNaN(e.Value) }) {
			continue
		}
		if _, err := risk.Parse(row.Key); err == nil {
			note("The risk %s is unknown, and may be infinite: the far end of the tail decides it. Try a smaller aversion, or cvar.", row.Key)
		} else {
			note("The solves do not reach far enough into the tail for the %s. More of them would.", row.Title)
		}
	}
	space := hilbert.New(d)
	for _, design := range t.Designs {
		if design.Failure != nil {
			note("The figures of %s hold given that the solver succeeds. It first failed at %v.", design.Name, design.Failure)
		}
		clipped := slices.Clone(design.Control)
		if space.Bounded() {
			space.Clip(clipped)
		}
		if !slices.Equal(clipped, design.Control) {
			note("%s breaks the problem's bounds, and was evaluated as it is.", design.Name)
		}
	}
}

// Basis says in a sentence or two what the figures rest on.
func (t Table) Basis() string {
	first := t.Designs[0]
	if first.Exact {
		return fmt.Sprintf("The figures are exact: the parameters take only %s, and each was solved.", format.Plural(first.Solves, "value"))
	}
	missed, lowest := 0.0, math.Inf(1)
	for _, design := range t.Designs {
		missed, lowest = max(missed, design.Unexplained()), min(lowest, slices.Min(design.importance))
	}
	each := ""
	if len(t.Designs) > 1 {
		each = " of each design, on the same draws"
	}
	// The rule of three: n draws miss an event of probability 3/n one time in twenty.
	rare := 3 / (lowest * float64(len(first.Checks)))
	return fmt.Sprintf("From %s%s. ± is one standard error, measured on %s that the fit had not seen; it misses %s of their variance. "+
		"An event of probability below %s that the fit does not foresee could have gone unnoticed.",
		format.Plural(first.Solves, "solve"), each, format.Count(len(first.Checks)), format.Percent(missed), format.Number(rare, 1))
}

// String writes the value to the digits that its error supports.
func (e Estimate) String() string { return format.WithError(e.Value, e.StandardError()) }

// Change writes a difference with its sign.
func (e Estimate) Change() string {
	if e.Value > 0 {
		return "+" + e.String()
	}
	return e.String()
}
