package families

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/oracle"
)

// Budget is the number of evaluations that each run may take.
const Budget = 10_000

// Score compares a run with the truth.
type Score struct {
	engine.Result
	// Miss is the true relative error over the tolerance. It is the larger of those
	// in the oracle's units and in each entry's own, and infinite if the control is
	// near no local minimizer.
	Miss float64
	// Deviations is the objective's true error over its stated one.
	Deviations float64
	// Worse says that the control costs more than the start. After a warm start that
	// was within the tolerance, it must also be outside the tolerance.
	Worse bool
}

// Converged is the run's own verdict.
func (s Score) Converged() bool { return s.Status == engine.Converged }

// Wrong is a verdict of convergence at over three times the tolerance.
func (s Score) Wrong() bool { return s.Converged() && !(s.Miss <= 3) }

// FalseErrorBar is an objective that is over four standard errors off.
func (s Score) FalseErrorBar() bool { return s.Deviations > 4 }

// Settings are those that a user would give: the tolerance, and no more.
func (p *Problem) Settings(seed uint64) engine.Settings {
	return engine.Settings{MaxEvaluations: Budget, Tolerance: p.Tolerance, Rarest: p.Rarest, MaxFailed: p.MaxFailed, Options: method.Options{Seed: seed, Risk: p.aversion.flag(p.costUnit)}}
}

// Run solves the problem with one worker.
func (p *Problem) Run(settings engine.Settings) Score {
	result, _ := engine.Minimize(context.Background(), oracle.Local(p, 1), settings) // the result holds the error
	s := Score{Result: result, Miss: math.Inf(1)}
	if result.Control == nil {
		return s
	}
	x := floats.DivTo(make([]float64, p.size), result.Control, p.units)
	value, _ := p.objective(x)
	start := floats.DivTo(make([]float64, p.size), result.Settings.Initial, p.units)
	first, _ := p.objective(start)
	s.Worse = value > first
	// The rules are good to about nine digits.
	s.Deviations = math.Abs(result.Objective-p.offset-p.costUnit*value) / (result.ObjectiveError + 1e-9*p.costUnit*math.Abs(value))
	if best := p.minimizer(x); best != nil {
		s.Miss = p.miss(x, best)
		if p.warm && s.Miss <= 1 && p.miss(start, best) <= 1 {
			s.Worse = false
		}
	}
	return s
}

func (p *Problem) miss(x, best []float64) float64 {
	relative := func(a, b []float64) float64 { return floats.Distance(a, b, 2) / floats.Norm(b, 2) }
	return max(relative(x, best), relative(p.toControl(x), p.toControl(best))) / p.Tolerance
}
