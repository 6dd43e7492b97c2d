package families

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/spec"
)

// level is a cheaper version of a cost, with its declared work.
type level struct {
	work float64
	cost cost
}

// Level implements spec.LeveledModel.
func (p *Problem) Level(k int) spec.Model {
	cheaper := *p
	cheaper.cost = p.levels[k-1].cost
	return &cheaper
}

// leveled offers two levels whose errors have one shape and fall fourfold, as those of meshes do.
func leveled(r random) *Problem {
	p, best := r.solved(tails, units, thickness, truss, radiator, stock, jump, skewed)
	work, size, shape := 1/float64(4*r.count(1, 4)), r.logUniform(0.004, 0.03), r.errorShape(p)
	p.levels = []level{{work, distorted(p.cost, size/4, shape)}, {work * work, distorted(p.cost, size, shape)}}
	if !r.chance(0.2) {
		return p
	}
	mislead := r.wrongCurvature(p, best)
	if r.chance(0.4) {
		other := r.unrelated(p, best)
		mislead = func(cost) cost { return other }
	}
	// If both mislead they agree, and only the stated problem can find them out.
	for k := r.IntN(2); k < len(p.levels); k++ {
		p.levels[k].cost = mislead(p.levels[k].cost)
	}
	return p
}

// errorShape returns smooth functions of y between −1 and 1: one for each entry, and one more.
func (r random) errorShape(p *Problem) func(y []float64) []float64 {
	phases, rates := r.vector(p.size+1, func() float64 { return r.between(0, 2*math.Pi) }), r.direction(len(p.laws))
	means := make([]float64, len(p.laws))
	for j, l := range p.laws {
		var deviation float64
		means[j], deviation = stat.PopMeanStdDev(l.nodes, l.weights)
		rates[j] /= 3 * deviation
	}
	return func(y []float64) []float64 {
		turn, shape := math.Atan(floats.Dot(rates, y)-floats.Dot(rates, means)), make([]float64, len(phases))
		for i, phase := range phases {
			shape[i] = math.Cos(phase + turn)
		}
		return shape
	}
}

// distorted stretches each entry and the cost by up to size. Unlike a shift, that keeps
// a positive entry positive.
func distorted(exact cost, size float64, shape func(y []float64) []float64) cost {
	return func(x, y, gradient []float64) float64 {
		factors := shape(y)
		floats.Scale(size, factors)
		floats.AddConst(1, factors)
		gain, stretch := factors[0], factors[1:]
		value := exact(floats.MulTo(make([]float64, len(x)), x, stretch), y, gradient)
		floats.Mul(gradient, stretch)
		floats.Scale(gain, gradient)
		return gain * value
	}
}

// wrongCurvature makes a cost 3 to 30 times too stiff or too soft in one direction, and
// leaves its gradient at best alone. Adding (ratio − 1) vvᵀ / vᵀH⁻¹v to the Hessian H
// turns one eigenvalue relative to H into ratio.
func (r random) wrongCurvature(p *Problem, best []float64) func(cost) cost {
	v, ratio, entries := r.direction(p.size), r.logUniform(3, 30), make([]int, p.size)
	if r.chance(0.4) {
		ratio = 1 / ratio
	}
	for i := range entries {
		entries[i] = i
	}
	_, gradient := p.objective(best)
	step, _ := p.newtonStep(best, gradient, v, entries)
	added := (1 - ratio) / floats.Dot(v, step)
	return func(exact cost) cost {
		return func(x, y, gradient []float64) float64 {
			value, s := exact(x, y, gradient), floats.Dot(v, x)-floats.Dot(v, best)
			square, slope := s*s, s
			if added < 0 { // a falling parabola could leave the level without a minimum
				square, slope = math.Log1p(s*s), s/(1+s*s)
			}
			floats.AddScaled(gradient, added*slope, v)
			return value + added*square/2
		}
	}
}

// unrelated is a bowl that shares only the sizes of the cost and of the control with p.
func (r random) unrelated(p *Problem, best []float64) cost {
	value, _ := p.objective(best)
	width := floats.Norm(best, 2) / math.Sqrt(float64(p.size))
	centre, shape := r.vector(p.size, func() float64 { return width * r.between(0.3, 2) }), r.errorShape(p)
	curvature := math.Abs(value) / floats.Dot(best, best)
	return func(x, y, gradient []float64) float64 {
		floats.SubTo(gradient, x, centre)
		floats.AddScaled(gradient, width/2, shape(y)[1:])
		square := floats.Dot(gradient, gradient)
		floats.Scale(curvature, gradient)
		return math.Abs(value) + curvature*square/2
	}
}
