package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// exploration looks for directions that are far flatter than the model thinks.
//
// It solves H x = ξ for a random ξ. A direction that has not been found keeps its
// share of ξ in the residual, which is at most the assumed curvature times the
// unknown part of x. So once that is far smaller, there is very likely none
// (Kuczyński and Woźniakowski, 1992). ξ has a standard normal coordinate along
// each gradient seen so far, and along every direction if they are few. Its fields are a stored format.
type exploration struct {
	// Random is ξ.
	Random []float64
	// Point, if it has one, is the one y whose Hessian is explored in place of the
	// rule's. That costs less, and only the order of magnitude is wanted.
	Point fit.Rule
	Done  bool
	// Lowest, unless 0, is the lowest curvature at that y, and ForNoise the one that
	// the noise meets there in the directions that the rule's model does not know.
	Lowest, ForNoise float64
}

// explore reports that the exploration needs another difference.
func (a *auto) explore() (measuring bool) {
	n, x := &a.Near, &a.Near.Exploration
	if x.Done {
		return false
	}
	if x.Random == nil {
		rng := a.random(checkStream)
		whole := make([]float64, a.space.Size())
		for i := range whole {
			whole[i] = rng.NormFloat64()
		}
		floats.Scale(math.Sqrt(float64(min(len(whole), tuning.FewEntries)))/a.space.Norm(whole), whole)
		x.Random = a.basis.Add([][]float64{whole}, []float64{0})[0]
		for k := range x.Random {
			x.Random[k] += rng.NormFloat64()
		}
		// The rule's own model goes on if it has little left to learn, or if the sign
		// of the curvature is in question.
		known := len(a.hessian.Directions())
		if left := min(a.space.Size()-known, 2*known+10); !a.Nonconvex && left*(len(n.Rule.Points)-2) > known && a.hidden(&a.hessian) != nil {
			x.Point = fit.Rule{Points: [][]float64{n.Rule.Points[floats.MaxIdx(n.Rule.Weights)]}, Weights: []float64{1}}
			a.explorer.Reset(curvature.Limits{Guess: a.hessian.Typical()})
			a.explored = iterate{control: a.at.control}
		}
	}
	model, _, _ := a.measured()
	if direction, _ := model.Negative(); direction != nil && x.Point.Points != nil {
		*x = exploration{Random: x.Random}
		return a.explore()
	}
	if vector := a.hidden(model); vector != nil {
		measuring = a.measure(vector)
		if !measuring {
			*x = exploration{Random: x.Random}
		}
		return measuring
	}
	if x.Point.Points != nil {
		var unknown [][]float64
		for _, v := range a.respond(n.Certified.Scatter...) {
			unknown = append(unknown, a.hessian.Unknown(v))
		}
		x.Lowest, x.ForNoise = model.Lowest(), model.Lowest()
		if response := span.RootMeanSquare(a.respondBy(model, unknown...)); response > 0 {
			x.ForNoise = span.RootMeanSquare(unknown) / response
		}
	}
	x.Done, x.Point, a.explorer, a.explored = true, fit.Rule{}, curvature.Model{}, iterate{}
	return false
}

// hidden returns the model's x, or nil if its residual is small enough.
func (a *auto) hidden(model *curvature.Model) []float64 {
	x := a.respondBy(model, a.Near.Exploration.Random)[0]
	share := tuning.HiddenShare
	if a.space.Size() <= tuning.FewEntries {
		share *= share * share
	}
	if model.Typical()*span.Norm(model.Unknown(x)) <= share {
		return nil
	}
	return x
}

// measured is the model that differences go to, with its rule and that rule's iterate.
func (a *auto) measured() (*curvature.Model, fit.Rule, *iterate) {
	if point := a.Near.Exploration.Point; point.Points != nil {
		return &a.explorer, point, &a.explored
	}
	return &a.hessian, a.Near.Rule, &a.at
}

// flatness is the most by which unknown directions may be flatter than the model
// takes them, given a curvature that the exploration found, or 0.
func (a *auto) flatness(explored float64) float64 {
	lowest := a.lowest()
	if explored > 0 {
		lowest = min(lowest, explored)
	}
	return max(a.hessian.Typical()/lowest, 1)
}

// doubt is the error that directions of unknown curvature may leave in a step.
func (a *auto) doubt(step []float64) float64 {
	flatness := a.flatness(a.Near.Exploration.Lowest)
	doubt := flatness - 1
	if !a.hessian.LowestConverged() && !a.Near.Exploration.Done {
		doubt = tuning.UnconvergedDoubt * flatness
	}
	unknown := span.Norm(a.hessian.Unknown(step))
	if unknown <= 1e-12*span.Norm(step) {
		return 0
	}
	return doubt * unknown
}

// escape plans a step along negative curvature, if there is any to try.
func (a *auto) escape(gradient []float64) (bool, error) {
	direction, bend := a.hessian.Negative()
	if direction == nil || a.Near.Checks.Escaped {
		return false, nil
	}
	length := tuning.FarMove * max(a.size(), a.at.GradientSize/-bend)
	target := a.basis.Expand(span.Scaled(-math.Copysign(length, span.Dot(direction, gradient)), direction))[0]
	floats.Add(target, a.at.control)
	a.space.Clip(target)
	step := a.basis.Add([][]float64{floats.SubTo(slices.Clone(target), target, a.at.control)}, []float64{0})[0]
	a.beginDescent(gradient)
	a.Near.Descent.Escape = true
	return true, a.descend(newton{step, target})
}
