package estimate

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// tails are the lower and the upper one of a coordinate.
type tails [2]tail

// tail is a part of a law that is not drawn. Its fields are a stored format.
type tail struct {
	Mass float64
	// Failing says that the solver fails there, so that the tail stays out.
	Failing bool
}

// LightestTail is about the least mass beside 1 that a float64 resolves.
const LightestTail = 1e-15

// cutTails starts each law short of its far tails: the infinite ones, and one that
// fades out towards zero, where a cost that divides by y is as unbounded.
func (e *Estimator) cutTails() {
	for j, law := range e.problem.Joint.Laws() {
		low, high := law.Support()
		// The mean of 1/y² is finite if a hundredth of the mass lies beyond a tenth of the way.
		fades := math.IsInf(high, 0) || law.ToY(law.Quantile(1e-6)) > 0.11*law.ToY(law.Quantile(1e-4))
		reachesZero := math.Abs(law.ToY(low)) < 1e-9*law.ToY(law.Quantile(0.5))
		for side, open := range []bool{math.IsInf(low, 0) || reachesZero && fades, math.IsInf(high, 0)} {
			if open && !e.cost().domain.Measured(j) {
				e.Tails[j][side].Mass = tuning.FirstTail
			}
		}
		e.moveEdges(j)
	}
}

// cutsTails reports that some tail is left out.
func (e *Estimator) cutsTails() bool {
	return slices.ContainsFunc(e.Tails, func(both tails) bool { return both != tails{} })
}

// moveEdges makes the domain end where a coordinate's tails begin.
func (e *Estimator) moveEdges(j int) {
	law, edges := e.problem.Joint.Laws()[j], slices.Clone(e.cost().domain.Edges(j))
	low, high := edges[0], edges[len(edges)-1]
	if mass := e.Tails[j][0].Mass; mass > 0 {
		low = law.Quantile(mass)
	}
	if mass := e.Tails[j][1].Mass; mass > 0 {
		high = law.Quantile(1 - mass)
	}
	inner := slices.DeleteFunc(edges[1:len(edges)-1], func(t float64) bool { return t <= low || t >= high })
	e.setEdges(j, slices.Concat([]float64{low}, inner, []float64{high}))
}

func (e *Estimator) setEdges(j int, edges []float64) {
	for _, t := range e.terms {
		t.setEdges(j, edges)
	}
	e.points = nil
}

// leverage is the change of the control and of the objective for each unit of
// probability that is added where a coordinate has the value t. A tail beyond t
// acts up to TailGrowth times as much, since a heavy-tailed cost still grows there.
func (e *Estimator) leverage(j int, t float64, sketch span.Sketch) (control, cost float64) {
	size := e.Size()
	if e.cost().surrogate == nil {
		return size, 0
	}
	local := e.local(e.cost())
	there, mean := local.Influence(e.cost().surrogate.Given(j, t)), local.Influence(e.cost().surrogate.Mean())
	control = sketch.Norm(span.Sum(there.Gradient, -1, mean.Gradient)) + math.Sqrt(e.cost().Quality.HeldOut.Gradient)
	cost = math.Abs(there.Cost-mean.Cost) + math.Sqrt(e.cost().Quality.HeldOut.Cost)
	if base := e.base(); base.Focus.Share > 0 && e.cost().Distrusted {
		// The draws go where the residual is large, so their weighted residuals no longer show its size.
		control = max(control, base.Extreme)
	}
	return tuning.TailGrowth * control, tuning.TailGrowth * cost
}

func (e *Estimator) edge(j, side int) float64 {
	edges := e.cost().domain.Edges(j)
	return edges[side*(len(edges)-1)]
}

// tailBias is the squared error from leaving the tails out. Where the solver
// fails, the law is meant to be without them.
func (e *Estimator) tailBias(sketch span.Sketch) fit.Variances {
	var control, cost float64
	for j, both := range e.Tails {
		for side, t := range both {
			if t.Mass > 0 && !t.Failing {
				byControl, byCost := e.leverage(j, e.edge(j, side), sketch)
				control, cost = control+t.Mass*byControl, cost+t.Mass*byCost
			}
		}
	}
	return fit.Variances{Gradient: control * control, Cost: cost * cost}
}

// effect is what the tails may change: the control, and the share of the risk's weight that lies there.
type effect struct{ control, weight float64 }

// farthestTail is the effect of those tails that cannot be opened any further.
func (e *Estimator) farthestTail(sketch span.Sketch) (f effect) {
	for j, both := range e.Tails {
		for side, t := range both {
			if t.Mass == LightestTail && !t.Failing && e.cost().surrogate != nil {
				control, _ := e.leverage(j, e.edge(j, side), sketch)
				f.control += t.Mass * control
				f.weight += e.tailWeight(j, side)
			}
		}
	}
	return f
}

// tailWeight is the share of the risk's weight that a tail would have if the cost grew no further.
func (e *Estimator) tailWeight(j, side int) float64 {
	return e.Tails[j][side].Mass * e.local(e.cost()).Density(e.cost().surrogate.Given(j, e.edge(j, side)).Cost)
}

// carriesRisk reports a tail that must be opened whatever it does to the control,
// which a bound may hold: without it the risk is not known, or even known to be finite.
func (e *Estimator) carriesRisk(j, side int) bool {
	t := e.Tails[j][side]
	return !e.cost().risk.IsMean() && e.cost().surrogate != nil && t.Mass > LightestTail && !t.Failing && !(e.tailWeight(j, side) < tuning.TailWeight)
}

// tailsHideRisk reports that some tail carries the risk.
func (e *Estimator) tailsHideRisk() bool {
	for j := range e.Tails {
		if e.carriesRisk(j, 0) || e.carriesRisk(j, 1) {
			return true
		}
	}
	return false
}

// checkFinite refuses a risk that the farthest draws carry, however far they go.
func (e *Estimator) checkFinite() error {
	// A finite risk has a thousandth of its weight on far more than a probability of 1e-15.
	if !e.cost().risk.IsMean() && !(e.farthestTail(e.cost().Sketch).weight < 1e-3) {
		return fmt.Errorf("the risk %s is infinite, or too large to estimate: it rests on values of y whose probability is below %g. Truncate the laws with min and max, or choose a risk that weighs the tail less, such as cvar", e.cost().risk, LightestTail)
	}
	return nil
}

// TailsTooHeavy reports that the tails which cannot be opened any further change the control by more than a length.
func (e *Estimator) TailsTooHeavy(length float64) bool {
	return e.farthestTail(e.cost().Sketch).control > length
}

// widenTails draws as far into each tail as the accuracy within reach needs.
func (e *Estimator) widenTails(sketch span.Sketch) {
	if e.cost().surrogate == nil {
		return
	}
	open := 0.0
	for _, both := range e.Tails {
		for _, t := range both {
			if t.Mass > 0 {
				open++
			}
		}
	}
	// A stage seldom gains more than a factor of 30.
	size := e.Size()
	allowed := tuning.TailShare * max(e.problem.Limits().Tolerance*size, min(e.cost().Quality.Noise, size)/30) / open
	wanted := slices.Clone(e.Tails)
	for j, both := range e.Tails {
		for side, t := range both {
			if t.Mass <= LightestTail || t.Failing {
				continue
			}
			control, _ := e.leverage(j, e.edge(j, side), sketch)
			mass := allowed / max(control, size/100)
			if rarest := e.problem.Limits().Rarest; rarest > 0 {
				mass = min(mass, tuning.TailShare*rarest/open)
			}
			if e.carriesRisk(j, side) {
				mass = min(mass, t.Mass/10)
			}
			if math.IsNaN(mass) {
				mass = 0 // the risk's weight has overflowed there
			}
			if mass < t.Mass {
				// Whole decades let like coordinates share their polynomials.
				wanted[j][side].Mass = max(math.Pow(10, math.Floor(math.Log10(mass))), t.Mass/1e4, LightestTail)
			}
		}
	}
	for j := range wanted {
		if wanted[j] != e.Tails[j] || e.Tails[j][0].Failing || e.Tails[j][1].Failing {
			e.Tails[j] = wanted[j]
			e.moveEdges(j)
		}
	}
}

// lightTail finds the tail in which a point lies farthest, with its mass beyond
// the point, and reports that it could be left out without harming the tolerance.
func (e *Estimator) lightTail(point []float64, sketch span.Sketch) (where [2]int, mass float64, light bool) {
	mass = 1
	for j, law := range e.problem.Joint.Laws() {
		below := law.CDF(point[j])
		for side, beyond := range []float64{below, 1 - below} {
			if beyond < mass && !e.cost().domain.Measured(j) {
				where, mass = [2]int{j, side}, max(beyond, LightestTail)
			}
		}
	}
	if mass == 1 || e.cost().surrogate == nil {
		return where, mass, false
	}
	control, _ := e.leverage(where[0], point[where[0]], sketch)
	return where, mass, mass*max(control, e.Size()) < e.negligible()*e.Size()
}

// negligible is the relative change of the control that failures may cause unasked.
func (e *Estimator) negligible() float64 { return e.problem.Limits().Accuracy() / 2 }
