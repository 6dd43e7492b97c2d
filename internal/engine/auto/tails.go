package auto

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

// lightestTail is about the least mass beside 1 that a float64 resolves.
const lightestTail = 1e-15

// cutTails starts each law short of its far tails: the infinite ones, and one that
// fades out towards zero, where a cost that divides by y is as unbounded.
func (a *auto) cutTails() {
	for j, law := range a.joint.Laws() {
		low, high := law.Support()
		// The mean of 1/y² is finite if a hundredth of the mass lies beyond a tenth of the way.
		fades := math.IsInf(high, 0) || law.ToY(law.Quantile(1e-6)) > 0.11*law.ToY(law.Quantile(1e-4))
		reachesZero := math.Abs(law.ToY(low)) < 1e-9*law.ToY(law.Quantile(0.5))
		for side, open := range []bool{math.IsInf(low, 0) || reachesZero && fades, math.IsInf(high, 0)} {
			if open && !a.domain.Measured(j) {
				a.Tails[j][side].Mass = tuning.FirstTail
			}
		}
		a.moveEdges(j)
	}
}

// cutsTails reports that some tail is left out.
func (a *auto) cutsTails() bool {
	return slices.ContainsFunc(a.Tails, func(both tails) bool { return both != tails{} })
}

// moveEdges makes the domain end where a coordinate's tails begin.
func (a *auto) moveEdges(j int) {
	law, edges := a.joint.Laws()[j], slices.Clone(a.domain.Edges(j))
	low, high := edges[0], edges[len(edges)-1]
	if mass := a.Tails[j][0].Mass; mass > 0 {
		low = law.Quantile(mass)
	}
	if mass := a.Tails[j][1].Mass; mass > 0 {
		high = law.Quantile(1 - mass)
	}
	inner := slices.DeleteFunc(edges[1:len(edges)-1], func(t float64) bool { return t <= low || t >= high })
	a.setEdges(j, slices.Concat([]float64{low}, inner, []float64{high}))
}

func (a *auto) setEdges(j int, edges []float64) {
	a.memory.SetEdges(j, edges)
	a.points = nil
}

// leverage is the change of the control and of the objective for each unit of
// probability that is added where a coordinate has the value t. A tail beyond t
// acts up to TailGrowth times as much, since a heavy-tailed cost still grows there.
func (a *auto) leverage(j int, t float64, sketch span.Sketch) (control, cost float64) {
	size := a.size()
	if a.surrogate == nil {
		return size, 0
	}
	local := a.objective()
	there, mean := local.Influence(a.surrogate.Given(j, t)), local.Influence(a.surrogate.Mean())
	control = sketch.Norm(span.Sum(there.Gradient, -1, mean.Gradient)) + math.Sqrt(a.Near.Quality.HeldOut.Gradient)
	cost = math.Abs(there.Cost-mean.Cost) + math.Sqrt(a.Near.Quality.HeldOut.Cost)
	return tuning.TailGrowth * control, tuning.TailGrowth * cost
}

func (a *auto) edge(j, side int) float64 {
	edges := a.domain.Edges(j)
	return edges[side*(len(edges)-1)]
}

// tailBias is the squared error from leaving the tails out. Where the solver
// fails, the law is meant to be without them.
func (a *auto) tailBias(sketch span.Sketch) fit.Variances {
	var control, cost float64
	for j, both := range a.Tails {
		for side, t := range both {
			if t.Mass > 0 && !t.Failing {
				byControl, byCost := a.leverage(j, a.edge(j, side), sketch)
				control, cost = control+t.Mass*byControl, cost+t.Mass*byCost
			}
		}
	}
	return fit.Variances{Gradient: control * control, Cost: cost * cost}
}

// effect is what the tails may change: the control, and the share of the risk's weight that lies there.
type effect struct{ control, weight float64 }

// farthestTail is the effect of those tails that cannot be opened any further.
func (a *auto) farthestTail(sketch span.Sketch) (e effect) {
	for j, both := range a.Tails {
		for side, t := range both {
			if t.Mass == lightestTail && !t.Failing && a.surrogate != nil {
				control, _ := a.leverage(j, a.edge(j, side), sketch)
				e.control += t.Mass * control
				e.weight += a.tailWeight(j, side)
			}
		}
	}
	return e
}

// tailWeight is the share of the risk's weight that a tail would have if the cost grew no further.
func (a *auto) tailWeight(j, side int) float64 {
	return a.Tails[j][side].Mass * a.objective().Density(a.surrogate.Given(j, a.edge(j, side)).Cost)
}

// carriesRisk reports a tail that must be opened whatever it does to the control,
// which a bound may hold: without it the risk is not known, or even known to be finite.
func (a *auto) carriesRisk(j, side int) bool {
	t := a.Tails[j][side]
	return !a.risk.IsMean() && a.surrogate != nil && t.Mass > lightestTail && !t.Failing && !(a.tailWeight(j, side) < tuning.TailWeight)
}

// tailsHideRisk reports that some tail carries the risk.
func (a *auto) tailsHideRisk() bool {
	for j := range a.Tails {
		if a.carriesRisk(j, 0) || a.carriesRisk(j, 1) {
			return true
		}
	}
	return false
}

// checkFinite refuses a risk that the farthest draws carry, however far they go.
func (a *auto) checkFinite() error {
	// A finite risk has a thousandth of its weight on far more than a probability of 1e-15.
	if !a.risk.IsMean() && !(a.farthestTail(a.Near.Sketch).weight < 1e-3) {
		return fmt.Errorf("the risk %s is infinite, or too large to estimate: it rests on values of y whose probability is below %g. Truncate the laws with min and max, or choose a risk that weighs the tail less, such as cvar", a.risk, lightestTail)
	}
	return nil
}

// widenTails draws as far into each tail as the accuracy within reach needs.
func (a *auto) widenTails(sketch span.Sketch) {
	if a.surrogate == nil {
		return
	}
	open := 0.0
	for _, both := range a.Tails {
		for _, t := range both {
			if t.Mass > 0 {
				open++
			}
		}
	}
	// A stage seldom gains more than a factor of 30.
	size := a.size()
	allowed := tuning.TailShare * max(a.asked.limits.Tolerance*size, min(a.Near.Quality.Noise, size)/30) / open
	wanted := slices.Clone(a.Tails)
	for j, both := range a.Tails {
		for side, t := range both {
			if t.Mass <= lightestTail || t.Failing {
				continue
			}
			control, _ := a.leverage(j, a.edge(j, side), sketch)
			mass := allowed / max(control, size/100)
			if rarest := a.asked.limits.Rarest; rarest > 0 {
				mass = min(mass, tuning.TailShare*rarest/open)
			}
			if a.carriesRisk(j, side) {
				mass = min(mass, t.Mass/10)
			}
			if math.IsNaN(mass) {
				mass = 0 // the risk's weight has overflowed there
			}
			if mass < t.Mass {
				// Whole decades let like coordinates share their polynomials.
				wanted[j][side].Mass = max(math.Pow(10, math.Floor(math.Log10(mass))), t.Mass/1e4, lightestTail)
			}
		}
	}
	for j := range wanted {
		if wanted[j] != a.Tails[j] || a.Tails[j][0].Failing || a.Tails[j][1].Failing {
			a.Tails[j] = wanted[j]
			a.moveEdges(j)
		}
	}
}

// lightTail finds the tail in which a point lies farthest, with its mass beyond
// the point, and reports that it could be left out without harming the tolerance.
func (a *auto) lightTail(point []float64, sketch span.Sketch) (where [2]int, mass float64, light bool) {
	mass = 1
	for j, law := range a.joint.Laws() {
		below := law.CDF(point[j])
		for side, beyond := range []float64{below, 1 - below} {
			if beyond < mass && !a.domain.Measured(j) {
				where, mass = [2]int{j, side}, max(beyond, lightestTail)
			}
		}
	}
	if mass == 1 || a.surrogate == nil {
		return where, mass, false
	}
	control, _ := a.leverage(where[0], point[where[0]], sketch)
	return where, mass, mass*max(control, a.size()) < a.negligible()*a.size()
}

// negligible is the relative change of the control that failures may cause unasked.
func (a *auto) negligible() float64 { return a.asked.limits.Accuracy() / 2 }
