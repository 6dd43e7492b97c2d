package auto

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/method"
)

// inherited is the answer that an earlier release stored, with all that it reported. It is the result
// until the loop, which must first measure the curvature again, has a better one. Its fields are a stored format.
type inherited struct {
	Control []float64
	// Top is the finest level that had joined.
	Top                         int
	Objective                   figure
	Error, GradientNorm, Rarest float64
	Certified, Noisy, Local     bool
	SolverNoise                 float64
	VarianceRatio, Condition    float64
	// Terms and Draws are the size of its fits.
	Terms, Draws int
	Insight      method.Insight
}

// unreviewed is a control of which nothing is known.
func unreviewed(control []float64, top int) *inherited {
	nan := math.NaN()
	return &inherited{Control: control, Top: top, Objective: unknown, Error: nan, GradientNorm: nan, Rarest: nan, VarianceRatio: nan, Condition: nan}
}

// inherit makes an earlier release's answer the one to beat. The loop relies on none of its checks.
func (a *auto) inherit(old *inherited) {
	a.Inherited, a.best.Control = old, old.Control
	if a.problem.Base == 0 {
		a.best.Objective, a.best.Error, a.best.GradientNorm = old.Objective, old.Error, old.GradientNorm
	}
}

// isCoarse reports an answer from cheaper levels alone.
func (old *inherited) isCoarse() bool { return old != nil && old.Top > 0 }

// describe puts the answer, if there is one, in place of the loop's.
func (old *inherited) describe(s *method.State, start []float64) {
	if old == nil {
		return
	}
	s.Control, s.Objective, s.ObjectiveError, s.ErrorEstimate = old.Control, old.Objective.Value, old.Objective.Error, old.Error
	s.GradientNorm, s.VarianceRatio, s.Condition = old.GradientNorm, old.VarianceRatio, old.Condition
	s.Provisional, s.Rarest, s.NoiseLimited, s.SolverNoise, s.Local = !old.Certified, old.Rarest, old.Noisy, old.SolverNoise, s.Local || old.Local
	if s.MemorySize == 0 {
		s.SpaceSize, s.MemorySize = old.Terms, old.Draws
	}
	if s.Gain = nil; slices.Equal(old.Control, start) {
		s.Gain = &method.Gain{}
	}
}

// outgrow drops the inherited answer once the loop's is more precise, meets the tolerance, or shows it to be wrong.
func (a *auto) outgrow() {
	p, b, old := a.problem, &a.best, a.Inherited
	if old == nil {
		return
	}
	old.Certified = false
	known := old.Error
	if old.isCoarse() && !slices.Equal(old.Control, b.Start) {
		known = tuning.RoughError
	}
	switch {
	case p.Top > old.Top:
	case math.IsNaN(known), math.IsNaN(b.Error) && known > tuning.FarMove:
		// No error ranks them, and the loop keeps the control that costs less.
		a.Inherited = nil
	case b.Error < known, b.Certified && b.Error <= p.Limits().Tolerance,
		p.Space().Distance(p.From(old.Control).Entries, p.From(b.Control).Entries) > 2*tuning.Indistinct*b.Error*a.estimator.Size():
		a.Inherited = nil
	}
}
