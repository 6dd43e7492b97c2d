// Package compare runs several methods and seeds on one problem, and scores them
// by the evaluations that they need for each accuracy.
package compare

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// Entry is a method with its options. The seed and the reference are the comparison's.
type Entry struct {
	Label    string
	Settings engine.Settings
}

// NewEntry gives a method the common settings. Rarest does not change the
// minimizer, so a method that cannot honour it competes without it. A risk and
// MaxFailed do, so Check refuses a method that cannot honour them.
func NewEntry(method string, common engine.Settings) Entry {
	common.Method = method
	if method != engine.DefaultMethod {
		common.Rarest = 0
	}
	return Entry{method, common}
}

// Check refuses an entry that cannot run on the problem. It evaluates nothing.
func (e Entry) Check(ctx context.Context, oracle spec.Oracle) error {
	driver, err := engine.New(ctx, oracle, e.Settings)
	if err == nil {
		err = driver.CheckBatch()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", e.Label, err)
	}
	return nil
}

// Point is the relative error after some evaluations.
type Point struct {
	Evaluations int
	Error       float64
}

// Run is one entry with one seed.
type Run struct {
	Seed uint64
	// Curve starts at no evaluations and ends with the run.
	Curve  []Point
	Rounds int
	// Failure is the method's own, such as divergence.
	Failure error
}

// Last returns the end of the run.
func (r Run) Last() Point { return r.Curve[len(r.Curve)-1] }

// First returns the evaluations until the error is first within an accuracy, or +Inf.
func (r Run) First(accuracy float64) float64 {
	if i := slices.IndexFunc(r.Curve, func(p Point) bool { return p.Error <= accuracy }); i >= 0 {
		return float64(r.Curve[i].Evaluations)
	}
	return math.Inf(1)
}

// Needed returns the evaluations from which on the error stays within an
// accuracy, or +Inf. Unlike First, it does not reward noise that passes near the minimizer.
func (r Run) Needed(accuracy float64) float64 {
	count := math.Inf(1)
	for i := len(r.Curve) - 1; i >= 0 && r.Curve[i].Error <= accuracy && r.Failure == nil; i-- {
		count = float64(r.Curve[i].Evaluations)
	}
	return count
}

// At returns the error of the answer that the run had after some evaluations.
func (r Run) At(evaluations int) float64 {
	next, _ := slices.BinarySearchFunc(r.Curve, evaluations+1, func(p Point, n int) int { return p.Evaluations - n })
	return r.Curve[max(next-1, 0)].Error
}

// Outcome is an entry's runs, of which there is at least one.
type Outcome struct {
	Label string
	Runs  []Run
}

// Median returns the middle figure over the runs: the worse one of two.
func (o Outcome) Median(figure func(Run) float64) float64 {
	return o.sorted(figure)[len(o.Runs)/2]
}

func (o Outcome) sorted(figure func(Run) float64) []float64 {
	values := make([]float64, len(o.Runs))
	for i, r := range o.Runs {
		values[i] = figure(r)
	}
	slices.Sort(values)
	return values
}

// Comparison is the common ground of the entries.
type Comparison struct {
	Oracle    spec.Oracle
	Reference []float64
	// The seeds are FirstSeed and those after it.
	FirstSeed uint64
	Seeds     int
	// OnRun, if not nil, is told of each run that has ended.
	OnRun func(label string, r Run)
}

// Execute runs the entries in turn. A method that fails is scored as such, while
// any other error ends the comparison, and comes with the runs that were finished.
func (c Comparison) Execute(ctx context.Context, entries ...Entry) ([]Outcome, error) {
	var outcomes []Outcome
	for _, entry := range entries {
		outcome, err := c.executeEntry(ctx, entry)
		if len(outcome.Runs) > 0 {
			outcomes = append(outcomes, outcome)
		}
		if err != nil {
			return outcomes, fmt.Errorf("%s: %w", entry.Label, err)
		}
	}
	return outcomes, nil
}

func (c Comparison) executeEntry(ctx context.Context, entry Entry) (Outcome, error) {
	o := Outcome{Label: entry.Label}
	for i := range c.Seeds {
		var r Run
		// Two equal runs show a method that draws nothing, so more would waste solves.
		if i >= 2 && slices.Equal(o.Runs[0].Curve, o.Runs[1].Curve) {
			r = o.Runs[0]
			r.Seed += uint64(i)
		} else {
			var err error
			r, err = c.run(ctx, entry.Settings, c.FirstSeed+uint64(i))
			if err != nil {
				return o, err
			}
		}
		o.Runs = append(o.Runs, r)
		if c.OnRun != nil {
			c.OnRun(entry.Label, r)
		}
	}
	return o, nil
}

func (c Comparison) run(ctx context.Context, settings engine.Settings, seed uint64) (Run, error) {
	settings.Seed, settings.Reference = seed, c.Reference
	driver, err := engine.New(ctx, c.Oracle, settings)
	if err != nil {
		return Run{}, err
	}
	space := hilbert.New(driver.Description())
	start := space.Distance(driver.Settings().Initial, c.Reference) / space.Norm(c.Reference)
	result, err := driver.Run(ctx)
	if err != nil && !driver.Spoiled() {
		return Run{}, err
	}
	r := Run{Seed: seed, Curve: []Point{{0, start}}, Rounds: result.Rounds, Failure: err}
	for _, record := range result.History {
		// Solves on cheaper levels count for their cost.
		r.Curve = append(r.Curve, Point{record.Evaluations + int(math.Ceil(record.CoarseWork)), record.Error})
	}
	return r, nil
}

// Reference is a minimizer that was computed for want of a known one.
type Reference struct {
	Control     []float64
	Evaluations int
	// Resolution is the least error that can be measured against it.
	Resolution float64
}

// ComputeReference runs the default method well beyond the finest accuracy, or
// until its budget ends. Its seed is none that a comparison is likely to use.
func ComputeReference(ctx context.Context, oracle spec.Oracle, settings engine.Settings, finest float64) (Reference, error) {
	// The estimate may be a few times too low, and must still be small beside what is measured.
	const margin = 10
	settings.Method, settings.Seed, settings.Tolerance = engine.DefaultMethod, math.MaxUint64, finest/margin
	result, err := engine.Minimize(ctx, oracle, settings)
	if err != nil {
		return Reference{}, fmt.Errorf("computing a reference: %w", err)
	}
	if !(result.ErrorEstimate < 1.0/margin) {
		return Reference{}, fmt.Errorf("%d evaluations gave no reference of known accuracy; raise --reference-evals, or give --reference", result.Evaluations)
	}
	return Reference{result.Control, result.Evaluations, margin * result.ErrorEstimate}, nil
}
