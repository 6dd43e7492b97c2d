package families

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// objective is the risk on the problem's own rule, with its gradient.
func (p *Problem) objective(x []float64) (float64, []float64) {
	if p.exact != nil {
		return p.exact(x)
	}
	if p.aversion.level > 0 && p.table == nil {
		return p.tailObjective(x)
	}
	var costs, weights []float64
	var gradients [][]float64
	p.eachNode(func(y []float64, weight float64) {
		if p.unsolvable != nil && p.unsolvable(y) {
			return
		}
		gradient := make([]float64, p.size)
		costs, weights, gradients = append(costs, p.cost(x, y, gradient)), append(weights, weight), append(gradients, gradient)
	})
	floats.Scale(1/floats.Sum(weights), weights)
	value, gradient := floats.Dot(costs, weights), make([]float64, p.size)
	if p.aversion.level > 0 {
		value, weights = p.aversion.discreteTail(costs, weights)
	} else if p.aversion.kind != "" {
		value, weights = p.aversion.smooth(costs, weights)
	}
	for i, g := range gradients {
		floats.AddScaled(gradient, weights[i], g)
	}
	return value, gradient
}

// eachNode visits the laws' rule, once for each row if there is a table.
func (p *Problem) eachNode(visit func(y []float64, weight float64)) {
	if p.table == nil {
		each(p.laws, visit)
		return
	}
	for i, row := range p.table.Rows {
		each(p.laws, func(y []float64, weight float64) { visit(slices.Concat(row, y), weight*p.table.Weights[i]) })
	}
}

// minimizer returns the local minimizer that projected Newton steps reach from x,
// or nil if they end anywhere else.
func (p *Problem) minimizer(x []float64) []float64 {
	if p.table != nil && p.aversion.level > 0 {
		return p.kinkedMinimizer()
	}
	x = slices.Clone(x)
	for range 200 {
		value, gradient := p.objective(x)
		var free []int
		for i, g := range gradient {
			if p.lower == nil || !(x[i] <= p.lower[i]+1e-12 && g > 0 || x[i] >= p.upper[i]-1e-12 && g < 0) {
				free = append(free, i)
			}
		}
		if len(free) == 0 {
			return x
		}
		step, convex := p.newtonStep(x, gradient, gradient, free)
		if floats.Norm(step, 2) < 1e-9*floats.Norm(x, 2) {
			if !convex {
				return nil
			}
			return p.moved(x, step, 1)
		}
		share := 1.0
		for ; share > 1e-12; share /= 2 {
			if next, _ := p.objective(p.moved(x, step, share)); next <= value+1e-13*math.Abs(value) {
				break
			}
		}
		x = p.moved(x, step, share)
	}
	return nil
}

func (p *Problem) moved(x, step []float64, share float64) []float64 {
	next := floats.AddScaledTo(make([]float64, p.size), x, share, step)
	for i := range p.lower {
		next[i] = min(max(next[i], p.lower[i]), p.upper[i])
	}
	return next
}

// newtonStep is −H⁻¹ slope, for a Hessian H from differences of the gradient at x,
// with its eigenvalues made positive.
func (p *Problem) newtonStep(x, gradient, slope []float64, free []int) (step []float64, convex bool) {
	hessian := mat.NewSymDense(len(free), nil)
	for a, i := range free {
		shifted, h := slices.Clone(x), 1e-6*(math.Abs(x[i])+floats.Norm(x, 2)/10+1e-3)
		shifted[i] += h
		_, other := p.objective(shifted)
		for b, j := range free {
			hessian.SetSym(a, b, (other[j]-gradient[j])/h)
		}
	}
	var eigen mat.EigenSym
	var axes mat.Dense
	eigen.Factorize(hessian, true)
	eigen.VectorsTo(&axes)
	values, step := eigen.Values(nil), make([]float64, p.size)
	floor := 1e-12*values[len(values)-1] + 1e-9*floats.Norm(gradient, 2)
	for k, value := range values {
		along := 0.0
		for a, i := range free {
			along += axes.At(a, k) * slope[i]
		}
		for a, i := range free {
			step[i] -= along / max(math.Abs(value), floor) * axes.At(a, k)
		}
	}
	return step, values[0] > 0
}
