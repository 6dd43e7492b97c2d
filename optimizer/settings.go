package optimizer

import (
	"cmp"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/process/footprint"
)

// Settings say how to minimize. The zero value needs no tuning: it runs the
// method "auto" to an estimated relative error of 1e-4.
type Settings struct {
	// Method is "auto", "lscv-fixed", "lscv-variable", "sgd", "adam", "saga",
	// "gd" or "lbfgs". Empty means "auto".
	Method string
	// Risk is the measure of the cost to minimize: "mean", "cvar:A", "mean-cvar:A,W",
	// "mean-stddev:K", "mean-variance:K" or "entropic:K". Empty means "mean". A
	// method that cannot honour it refuses it.
	Risk string
	// Tolerance is the estimated relative error in the control at which to stop.
	// Zero means 1e-4, and a negative value runs to the budget.
	Tolerance float64
	// MaxEvaluations is never exceeded. Zero means 100,000 for "auto" and 20,000
	// for the other methods.
	MaxEvaluations int
	// Rarest keeps "auto" from converging until an event of this probability would
	// very likely have been drawn. Zero asks for none.
	Rarest float64
	// MaxFailed is the probability of y on which the solver may fail, for "auto".
	// The answer is then for the law given that it succeeds. Zero allows only
	// failures too rare to matter at the tolerance.
	MaxFailed float64
	// Multilevel says whether "auto" may use the problem's cheaper levels: "auto",
	// which is the default, or "off". MaxEvaluations bounds their work too.
	Multilevel string
	// Seed chooses the random draws. Zero is a seed like any other.
	Seed uint64
	// Batch is the number of gradients asked for at once, which "auto" takes as a
	// minimum. Zero lets "auto" follow the oracle's capacity, and means 1 otherwise.
	Batch int
	// Initial is the first control. Nil means zero. It is projected onto the bounds.
	Initial []float64
	// MemoryBudget is the number of bytes that the method may hold. Zero means half
	// of the machine's or container's memory.
	MemoryBudget int64
	// OnProgress is called after every round of evaluations, and may neither change
	// nor keep the control. Nil means no call.
	OnProgress func(Progress)
	// Tuning is for the methods other than "auto". Its zero value leaves all to them.
	Tuning Tuning
}

// Tuning mirrors the flags of the same names of `optimizer run`. A zero field
// leaves the choice to the method, which refuses a field that it does not read.
type Tuning struct {
	// Step is a number, or an expression in k (iteration), m (space dimension) and
	// s (memory size).
	Step string
	// Level sizes the space of "lscv-fixed", and Levels those of "lscv-variable".
	Level  *int
	Levels []int
	// IndexSet is the shape of a level: "hyperbolic" or "total-degree".
	IndexSet string
	// Anisotropy has a weight for each parameter: a larger one allows lower degrees.
	Anisotropy []float64
	// Sampling is "arcsine", "optimal" or "prior".
	Sampling string
	// MemorySize is the number of gradients fitted: a number or an expression in m.
	MemorySize string
	// Gate says when a fit is not used: "condition" or "gram".
	Gate string
	// Fill says how the first memory is filled: "initial" or "sgd".
	Fill string
	// Schedule grows the space of "lscv-variable": "levels", or one such as
	// "exponential:eta=0.5" or "algebraic:eta=2".
	Schedule string
	// Quadrature is the rule of "saga", "gd" and "lbfgs": "gauss:POINTS",
	// "sparse:LEVEL", "sobol:COUNT" or, but for "saga", "adaptive:POINTS".
	Quadrature string
}

func (s Settings) internal() engine.Settings {
	t := s.Tuning
	settings := engine.Settings{
		Method: s.Method, MaxEvaluations: s.MaxEvaluations, Initial: s.Initial, Rarest: s.Rarest, MaxFailed: s.MaxFailed,
		Multilevel: s.Multilevel,
		Tolerance:  max(cmp.Or(s.Tolerance, engine.DefaultTolerance), 0),
		Options: method.Options{
			Risk: s.Risk, Seed: s.Seed, Batch: s.Batch, MemoryBudget: cmp.Or(s.MemoryBudget, footprint.DefaultBudget()),
			Step: t.Step, Level: t.Level, Levels: t.Levels, IndexSet: t.IndexSet, Anisotropy: t.Anisotropy,
			Sampling: t.Sampling, MemorySize: t.MemorySize, Gate: t.Gate, Fill: t.Fill, Schedule: t.Schedule,
			Quadrature: t.Quadrature,
		},
	}
	if s.OnProgress != nil {
		settings.OnRound = func(p engine.Progress) error {
			s.OnProgress(newProgress(p))
			return nil
		}
	}
	return settings
}

func (s Settings) asUsed(used engine.Settings) Settings {
	s.Method, s.MaxEvaluations, s.Initial = used.Method, used.MaxEvaluations, used.Initial
	s.Tolerance = cmp.Or(used.Tolerance, s.Tolerance)
	s.Risk, s.Batch, s.MemoryBudget = used.Risk, used.Batch, used.MemoryBudget
	s.Tuning = Tuning{
		Step: used.Step, Level: used.Level, Levels: used.Levels, IndexSet: used.IndexSet, Anisotropy: used.Anisotropy,
		Sampling: used.Sampling, MemorySize: used.MemorySize, Gate: used.Gate, Fill: used.Fill, Schedule: used.Schedule,
		Quadrature: used.Quadrature,
	}
	return s
}
