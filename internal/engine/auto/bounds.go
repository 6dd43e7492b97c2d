package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

const (
	projectionPrecision = 1e-3
	// boundedScatter draws of the noise go through the projection.
	boundedScatter = 4
)

// solveWithinBounds projects the Newton step onto the bounds in the metric of
// the Hessian model, which minimizes the quadratic model within them. Active
// bounds also hold back the noise, so it is measured again.
func (a *auto) solveWithinBounds(n *newton) {
	free := [][]float64{a.hessian.Solve(a.Estimate.Gradient)}
	for _, e := range a.Estimate.Scatter[:boundedScatter] {
		free = append(free, a.hessian.Solve(e))
	}
	moves, metric := a.basis.Expand(free...), a.hessianMetric()
	target := floats.SubTo(moves[0], a.here.control, moves[0])
	n.target = slices.Clone(a.here.control)
	a.space.ProjectIn(metric, n.target, target, projectionPrecision)

	results := [][]float64{floats.SubTo(make([]float64, len(target)), n.target, a.here.control)}
	for _, move := range moves[1:] {
		moved := slices.Clone(n.target)
		a.space.ProjectIn(metric, moved, floats.AddTo(move, target, move), 30*projectionPrecision)
		results = append(results, floats.SubTo(moved, moved, n.target))
	}
	held := rootMeanSquareIn(a.space, results[1:])
	// Only probes need the scatter's coordinates, and only a wide batch has room for them.
	if a.batch(a.asked.limits) < 2*len(a.Points) {
		results = results[:1]
	}
	coordinates := a.basis.Add(results, make([]float64, len(results)))
	n.step, n.scatter = coordinates[0], coordinates[1:]
	if unheld := rootMeanSquare(free[1:], identity); held < unheld {
		n.noise *= held / unheld
	}
}

func rootMeanSquareIn(space *hilbert.Space, vectors [][]float64) float64 {
	sum := 0.0
	for _, v := range vectors {
		sum += space.Dot(v, v)
	}
	return math.Sqrt(sum / float64(len(vectors)))
}

// hessianMetric is M times the Hessian model, on whole vectors.
func (a *auto) hessianMetric() hilbert.Operator {
	removed, added := a.hessian.LowRank()
	vectors, dual := a.basis.Expand(slices.Concat(removed, added)...), make([]float64, a.space.Size())
	for _, v := range vectors {
		a.space.Apply(dual, v)
		copy(v, dual)
	}
	typical := a.hessian.Typical()
	return func(dst, x []float64) {
		a.space.Apply(dst, x)
		floats.Scale(typical, dst)
		for i, v := range vectors {
			amount := kernel.Dot(v, x)
			if i < len(removed) {
				amount *= -typical
			}
			kernel.Axpy(amount, v, dst)
		}
	}
}

// probeWithinBounds lays a finite difference so that both ends are within the
// bounds, since a solver may not be defined outside them. Entries with no room
// ahead move backwards at the near end instead.
func (a *auto) probeWithinBounds(direction []float64, length float64) (float64, [][]float64) {
	lower, upper := a.space.Bounds()
	negligible := 1e-9 * floats.Norm(direction, math.Inf(1))
	for i, d := range direction {
		if upper[i] > lower[i] {
			length = math.Min(length, (upper[i]-lower[i])/(2*math.Abs(d)))
		}
	}
	far, near, turned := slices.Clone(a.here.control), slices.Clone(a.here.control), false
	for i, d := range direction {
		if ahead := far[i] + length*d; lower[i] <= ahead && ahead <= upper[i] {
			far[i] = ahead
		} else if math.Abs(d) > negligible {
			near[i], turned = near[i]-length*d, true
		}
	}
	if a.space.Clip(near); turned {
		return length, [][]float64{far, near}
	}
	return length, [][]float64{far}
}

// withoutPinned clears the entries whose two bounds are equal.
func (a *auto) withoutPinned(coordinates [][]float64) [][]float64 {
	lower, upper := a.space.Bounds()
	vectors := a.basis.Expand(coordinates...)
	tolerances := make([]float64, len(vectors))
	for k, v := range vectors {
		tolerances[k] = 1e-12 * span.Norm(coordinates[k])
		for i := range v {
			if lower[i] == upper[i] {
				v[i] = 0
			}
		}
	}
	return a.basis.Add(vectors, tolerances)
}
