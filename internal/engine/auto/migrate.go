package auto

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// header starts a snapshot. Two earlier formats start with their state instead, and so have no Version.
// The other fields are those of these states that still mean something.
type header struct {
	Version int
	// These are from the first format.
	Stages, Drawn, Steps, Undone                           int
	ProbeLength                                            float64
	Objective, ObjectiveError, GradientNorm, ErrorEstimate float64
	// Estimate is in both, with the first two fields in the first format.
	Estimate struct{ VarianceRatio, Condition, Error, Objective, ObjectiveError, GradientNorm float64 }
	// These are from the second format of a run with levels.
	Phase, Base, Top, StartSolves int
	Skipped, Local                bool
	Work, Lost                    float64
	FirstOrder, Total             []float64
	Notes                         []string
}

// migrate reads as much of an earlier format as it needs, which it may since the method is listed last.
// The answer, the counts and, on one level, the stored gradients carry over. The curvature is measured again.
func (a *auto) migrate(c *snapshot.Codec, h header) {
	switch {
	case c.Err() != nil:
	case h.Version == 2:
		a.migrateSecond(c)
	case UsesLevels(a.problem.Description):
		a.migrateLevels(c, h)
	default:
		a.migrateFirst(c, h)
	}
}

// migrateFirst reads the first format. Its error estimate is shown, but is no ground for a verdict.
func (a *auto) migrateFirst(c *snapshot.Codec, h header) {
	control := readFloats(c)
	skip(c, "rffrf")
	if !a.resumeAt(c, control, nil) {
		return
	}
	a.estimator.Migrate(c, estimate.Earlier{Drawn: h.Drawn}, false)
	a.Moves, a.Undone, a.problem.Spent, a.problem.Work = h.Steps, h.Undone, h.Drawn, float64(h.Drawn)
	old := unreviewed(control, 0)
	if h.Stages > 0 {
		old.Objective, old.Error, old.GradientNorm = figure{h.Objective, h.ObjectiveError}, h.ErrorEstimate, h.GradientNorm
		old.VarianceRatio, old.Condition = h.Estimate.VarianceRatio, h.Estimate.Condition
	}
	a.inherit(old)
	// Its differences were a thousandth of the control's scale.
	a.goOn(1e3*h.ProbeLength, true)
}

// secondProgress has the fields of the second format's state that still mean something.
type secondProgress struct {
	Spent, Drawn, Moves, Undone, Stall int
	Scales                             []float64
	Length                             float64
	Nonconvex                          bool
	Tails                              []estimate.EarlierTails
	Failures                           estimate.EarlierFailures
	Answer                             struct {
		Objective                   figure
		Error, GradientNorm, Rarest float64
		Certified, Close, Noisy     bool
	}
	Near struct {
		Stages      int
		Quality     fit.Quality
		Checked     [][2]float64
		Gauge       float64
		GaugeErrors [][]float64
		Noise       struct{ Gradient float64 }
	}
}

// secondStalls go by the second format's Stall.
var secondStalls = [...]string{
	1: "The best control is zero to within rounding, so a relative error has no meaning.",
	2: "Rounding or the solver's noise keeps the error from falling further.",
	3: "The solver fails at every control that would cost less, so the answer lies at the edge of what it can solve.",
	4: "The cost's tail is so heavy that values of y too rare to draw change the control by more than the tolerance.",
	5: "The control cannot be determined. Either the best control is about zero, or the cost is almost flat in some directions.",
	6: "Integrating the risk on the most points that fit in memory leaves an error above the tolerance.",
}

// migrateSecond reads the second format of a run on one level, after its header.
func (a *auto) migrateSecond(c *snapshot.Codec) {
	var s secondProgress
	snapshot.Value(c, &s)
	skip(c, "f")
	answer, centre := readFloats(c), readFloats(c)
	skip(c, "ffffvv")
	p, r, near := a.problem, s.Answer, s.Near
	if p.Reset(s.Scales, 0); c.Err() != nil || !a.resumeAt(c, p.Unscaled(centre), s.Scales) {
		return
	}
	domain := a.estimator.Migrate(c, estimate.Earlier{Drawn: s.Drawn, Tails: s.Tails, Failures: s.Failures, Gauge: near.Gauge, GaugeErrors: near.GaugeErrors}, true)
	a.Moves, a.Undone, a.Stall, p.Spent, p.Work = s.Moves, s.Undone, secondStalls[s.Stall], s.Spent, float64(s.Spent)
	a.estimator.Bent, a.best.Close = s.Nonconvex, r.Close

	old := unreviewed(answer, 0)
	old.Objective, old.Error, old.GradientNorm, old.Rarest = r.Objective, r.Error, r.GradientNorm, r.Rarest
	old.Certified, old.Noisy, old.SolverNoise = r.Certified, r.Noisy, near.Noise.Gradient
	if near.Stages > 0 {
		old.VarianceRatio, old.Condition = near.Quality.VarianceRatio, near.Quality.Condition
	}
	skip(c, "vrrvvvvr") // the Hessian model
	var fitted bool
	if snapshot.Value(c, &fitted); fitted {
		if surrogate := readSurrogate(c, domain); c.Err() == nil {
			if old.Insight.FirstOrder, old.Insight.Total = surrogate.Sobol(); r.Close && near.Checked != nil {
				old.Insight.CostAfter, old.Insight.CostChecks = surrogate.Costs(a.lawDraws(c, domain)), near.Checked
			}
		}
	}
	a.inherit(old)
	if near.Stages > 0 {
		a.goOn(s.Length, r.Close || !s.Nonconvex)
	}
}

// resumeAt begins on the problem as stated at a control, and reports that all is well so far.
func (a *auto) resumeAt(c *snapshot.Codec, u, scales []float64) bool {
	if c.Err() == nil {
		c.Fail(a.begin(u, scales, 0))
	}
	return c.Err() == nil
}

// goOn skips the first descent and the search for scales, either of which would drop the stored gradients.
func (a *auto) goOn(length float64, settled bool) {
	if a.Moves == 0 && !(a.best.Error < 1) {
		return // they are from a start that is far off, where the first descent gains most
	}
	p := a.problem
	p.Length = length
	p.Guess(a.estimator.Centre, math.NaN(), 1)
	a.Opened, a.Probed, a.strategy.Guessed, a.strategy.Settled = true, true, true, settled
}

// lawDraws are enough for a smooth histogram.
func (a *auto) lawDraws(c *snapshot.Codec, domain *fit.Domain) []fit.Draw {
	sampler, err := fit.NewSampler(domain, a.problem.Seed(a.problem.Base))
	if c.Fail(err); err != nil {
		return nil
	}
	return sampler.Draws(fit.Law, 0, 1<<12)
}

func readFloats(c *snapshot.Codec) (v []float64) {
	c.Floats(&v)
	return v
}

func readSurrogate(c *snapshot.Codec, domain *fit.Domain) *fit.Surrogate {
	surrogate := fit.Constant(domain, fit.Value{})
	surrogate.Snapshot(c)
	return surrogate
}

// skip passes over a Value for each v in a list, Floats for each f, and Rows for each r.
func skip(c *snapshot.Codec, list string) {
	for _, kind := range list {
		switch kind {
		case 'v':
			c.Skip()
		case 'f':
			readFloats(c)
		case 'r':
			c.Rows(new([][]float64))
		}
	}
}
