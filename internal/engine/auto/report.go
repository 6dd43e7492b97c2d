package auto

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/method"
)

// State implements method.Iterator.
func (a *auto) State() method.State {
	b, strategy := a.best, a.strategy
	s := method.State{
		Control: b.Control, Iterations: a.Moves + strategy.Moves, StepsUndone: a.Undone + strategy.Undone, Stationary: a.Stall != "",
		Objective: b.Objective.Value, ObjectiveError: b.Objective.Error, GradientNorm: b.GradientNorm, ErrorEstimate: b.Error,
		Gain: b.gain(), Notes: slices.Clone(a.Notes),
		Verdict: method.Verdict{
			Provisional: !b.Certified, Rarest: b.Rarest, Local: a.estimator.Bent, Failures: a.estimator.FailureReport(b.Close),
			SolverNoise: strategy.Meter.Noise.Gradient, NoiseLimited: b.Noisy,
		},
	}
	note := func(holds bool, text string) {
		if holds {
			s.Notes = append(s.Notes, text)
		}
	}
	note(a.Stall != "", a.Stall)
	if null := a.newton.Null(); null > 0 && null == len(a.newton.Directions()) {
		note(true, "The cost does not depend on the control, so every control is as good as the first.")
	} else {
		note(null > 0, "The cost does not depend on some combinations of the control's entries, so other controls are as good. Those combinations stay as they started.")
	}
	note(len(a.newton.Directions()) == tuning.MaxDirections, fmt.Sprintf("The cost is so much flatter in some directions than in others that %d of them do not resolve it. A stronger penalty on the control would make the problem well posed.", tuning.MaxDirections))
	if a.problem.Top > 0 {
		s.Objective, s.ObjectiveError, s.GradientNorm, s.ErrorEstimate = math.NaN(), math.NaN(), math.NaN(), math.NaN()
		note(a.Opened && a.Inherited == nil || a.Inherited.isCoarse(), "So far the control comes from cheaper levels alone, so its error is not yet known.")
	}
	a.estimator.Describe(&s)
	a.Inherited.describe(&s, b.Start)
	return s
}

// Explain implements method.Explainer.
func (a *auto) Explain() method.Insight {
	if a.Inherited != nil {
		return a.Inherited.Insight
	}
	p := a.problem
	insight := a.estimator.Explain(a.best.Close && p.Top == 0)
	insight.Mesh = a.best.Mesh
	return insight
}

const (
	// A change of the problem may carry the error of a rule into the flattest direction.
	// There it should move the control by at most linearTolerance of its size.
	linearTolerance = 0.5
	// The rule may have a point for every linearShare evaluations of the run, from
	// FirstRule to mostLinear, and so costs a few percent of it on coarser meshes.
	linearShare, mostLinear = 20, 32
)

// Linearize implements method.Linearizer for a run on one level. It takes its rule from the
// stored draws, whose gradients are known. A risk counts as the mean under its tilted law.
func (a *auto) Linearize() *method.Linearization {
	p, n := a.problem, a.newton
	if p.Base > 0 {
		return nil
	}
	answer := p.Scaled(a.best.Control)
	size := p.Space().Norm(answer)
	rule, gradients, move := a.estimator.Stored(min(max(p.Spent/linearShare, tuning.FirstRule), mostLinear), linearTolerance*n.Lowest()*size)
	if rule.Points == nil {
		return nil
	}
	l := &method.Linearization{Control: a.best.Control, Weights: rule.Weights, Gradient: p.StatedGradients(a.estimator.Certified())[0], Lowest: n.Lowest(), Scales: p.Scales}
	for _, point := range rule.Points {
		l.Ys = append(l.Ys, p.Joint.ToY(point))
	}
	centre := p.Levels[0].Clipped(span.Sum(a.estimator.Centre.Entries, -1, p.Basis.Expand(0, move)[0]))
	if _, residual := a.estimator.Spread(); p.Space().Distance(centre, answer) < tuning.FarMove*size && !p.Basis.Capped() {
		l.Control, l.Gradients, l.Rounding = p.Unscaled(centre), p.StatedGradients(gradients...), tuning.StorageShare*residual/size
	}
	model := n.LowRank()
	l.Flat, l.Terms = model.Identity, func(yield func([]float64, float64) bool) {
		const together = 16 // vectors share a pass over the basis
		for k, vectors := range [][][]float64{model.Added, model.Removed} {
			for group := range slices.Chunk(vectors, together) {
				for _, v := range p.StatedGradients(group...) {
					if !yield(v, float64(1-2*k)) {
						return
					}
				}
			}
		}
	}
	return l
}
