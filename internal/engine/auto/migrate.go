package auto

import (
	"bytes"
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// header starts a snapshot. That of the first release has no Version, and the
// other fields are those of its state that still mean something.
type header struct {
	Version                               int
	Stages, Drawn, Planned, Steps, Undone int
	Estimate                              struct {
		Gradient                           []float64
		Residual, VarianceRatio, Condition float64
	}
	Points                                                 [][]float64
	ProbeLength                                            float64
	Objective, ObjectiveError, GradientNorm, ErrorEstimate float64
}

// migrate reads the rest of the first release's state. The control, the counts,
// the stored gradients and the Hessian model carry over. Its error estimate is
// shown, but is no ground for a verdict until fresh draws have certified it.
func (a *auto) migrate(c *snapshot.Codec, h header) {
	var control, unused, weights []float64
	var rows, directions, images [][]float64
	for _, centre := range []*[]float64{&control, &unused} {
		c.Floats(centre)
		c.Rows(&rows)
		c.Floats(&unused)
	}
	if c.Err() != nil {
		return
	}
	a.useScales(nil)
	a.restart(control)
	// Its draws went to the ends of the laws.
	for j, law := range a.joint.Laws() {
		low, high := law.Support()
		a.memory.SetEdges(j, []float64{low, high})
	}
	clear(a.Tails)
	a.basis.Snapshot(c)
	var stored storedMemory
	stored.list(c)
	c.Fail(stored.loadInto(a.memory))
	c.Floats(&weights)
	c.Floats(&unused)
	snapshot.Value(c, new(float64))
	c.Rows(&directions)
	c.Rows(&images)

	a.answer, a.Drawn, a.Stages, a.Moves, a.Undone = control, h.Drawn, h.Stages, h.Steps, h.Undone
	a.Spent = h.Drawn
	if h.Stages == 0 || c.Err() != nil {
		return
	}
	a.Answer = answer{Objective: figure{h.Objective, h.ObjectiveError}, Error: h.ErrorEstimate, GradientNorm: h.GradientNorm, Rarest: math.NaN()}
	a.Near.Quality = fit.Quality{VarianceRatio: h.Estimate.VarianceRatio, Condition: h.Estimate.Condition}
	a.Near.Planned, a.Near.Stages, a.Phase = h.Planned, h.Stages, samplePhase
	// Its differences were a thousandth of the control's scale.
	a.Length = math.Max(1e3*h.ProbeLength, math.SmallestNonzeroFloat64)
	a.Near.Rule, a.RuleSize = fit.Rule{Points: h.Points[:len(weights)], Weights: weights}, len(weights)
	means := make([][]float64, len(directions))
	for i := range means {
		means[i] = span.Combination(weights, images[i*len(weights):][:len(weights)])
	}
	c.Fail(a.hessian.Learn(directions, means, curvature.Limits{Guess: 1}))
	if len(directions) == 0 {
		a.Near.Rule = fit.Rule{}
		a.forgetCurvature(span.Norm(h.Estimate.Gradient))
	}
	c.Fail(a.refitStored(stored, fit.Value{Cost: h.Objective}))
}

// refitStored makes the surrogate. The first release usually stopped after a
// step, with no draws at its end. The fit is then made where the step began, and
// carried along it.
func (a *auto) refitStored(stored storedMemory, guess fit.Value) error {
	a.TriedLogarithms = a.Drawn // the stored terms are polynomials in y
	last := len(stored.stages) - 1
	if last == 0 || len(stored.stages[last].Draws) >= smallestStage {
		if a.memory.Size() > 0 {
			a.refit(a.sketch(), guess)
		}
		return nil
	}
	whole := a.memory
	a.memory = fit.NewMemory(a.domain, a.budget.terms)
	defer func() { a.memory = whole }()
	if err := stored.beforeLastStep().loadInto(a.memory); err != nil {
		return err
	}
	a.refit(a.sketch(), guess)
	step := stored.stages[last].Step
	a.surrogate.Move(step, a.hessian.ApplyMean(step))
	a.local = nil
	return nil
}

// storedMemory is a fit.Memory as the first release listed it.
type storedMemory struct {
	stages []struct {
		Draws        []fit.Draw
		Values, Step []float64
		Variance     float64
	}
	terms     []storedTerm
	gradients [][][]float64
}

type storedTerm struct {
	Index    poly.Index
	Age      int
	Variance float64
}

func (m *storedMemory) list(c *snapshot.Codec) {
	snapshot.Value(c, &m.stages)
	snapshot.Value(c, &m.terms)
	if c.Loading() {
		m.gradients = make([][][]float64, len(m.stages))
	}
	for i := range m.stages {
		c.Rows(&m.gradients[i])
	}
}

func (m storedMemory) loadInto(memory *fit.Memory) error {
	var listed bytes.Buffer
	if err := snapshot.Save(&listed, m.list); err != nil {
		return err
	}
	return snapshot.Load(&listed, memory.Snapshot)
}

// beforeLastStep drops the newest stage, and the terms of age 1, which describe the step to it.
func (m storedMemory) beforeLastStep() storedMemory {
	earlier := storedMemory{stages: m.stages[:len(m.stages)-1], gradients: m.gradients}
	for _, t := range m.terms {
		if t.Age != 1 {
			t.Age = max(t.Age-1, 0)
			earlier.terms = append(earlier.terms, t)
		}
	}
	return earlier
}
