package evaluate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/ridge"
)

const (
	// Signs are sought only with this many solves for each coefficient of a plane.
	solvesPerCoefficient = 2
	// Each of the worstStarts worst solves starts a search, of at most signSteps.
	worstStarts, signSteps = 16, 20
	// signRounds let a fit of the root mend the signs that a plane got wrong.
	signRounds = 2
	// A square must leave under squareShare of the plain fit's error, since its signs
	// have seen the solves that judge it.
	squareShare = 0.7
	// leastPenalty, for each point, only keeps a plane's dependent coordinates harmless.
	leastPenalty = 1e-12
)

// newPredictor is a polynomial, or the least cost plus the square of one if that fits better.
//
// Near its optimum a misfit is often the square of a nearly linear function of y
// that changes its sign. The square has a term for every pair of parameters, more
// than a few solves can fit, and its root only one for each.
func newPredictor(joint *poly.Joint, data trainingSet) predictor {
	best, low := newPolynomial(joint, data), slices.Min(data.costs)
	if len(data.points) < solvesPerCoefficient*(joint.Len()+1) || best.missed == 0 {
		return best
	}
	roots := trainingSet{points: data.points, weights: data.weights}
	for _, cost := range data.costs {
		roots.costs = append(roots.costs, math.Sqrt(cost-low))
	}
	copySigns(roots.costs, signedByPlane(joint.Laws(), roots))
	bar := squareShare * best.missed
	for range signRounds {
		f := newPolynomial(joint, roots)
		f.squared, f.base = true, low
		values, misses := floats.SubTo(make([]float64, len(roots.costs)), roots.costs, f.polynomial.LeftOut), slices.Clone(data.costs)
		for i, value := range values {
			misses[i] -= f.finish(value)
		}
		if f.missed = data.meanSquare(misses); f.missed < bar {
			best, bar = f, f.missed
		}
		if !copySigns(roots.costs, values) {
			break
		}
	}
	return best
}

// design is the ridge.Design of some polynomials, with each row scaled by the root of its weight.
type design struct {
	basis  *poly.Basis
	points [][]float64
	scales []float64
}

func (d design) Dims() (rows, columns int) { return len(d.points), d.basis.Len() }

func (d design) Fill(dst []float64, first, count int) {
	d.basis.Tabulate(dst, d.points[first:first+count], d.scales[first:])
}

// signedByPlane returns positive roots, scaled, with the signs that let a plane fit them best.
// It is phase retrieval by alternating minimization (Netrapalli, Jain and Sanghavi, 2013),
// which is local, so it starts from no change of sign and towards each of the worst solves.
func signedByPlane(laws []*poly.Law, roots trainingSet) (best []float64) {
	n, indices := len(roots.costs), []poly.Index{nil}
	for p := range laws {
		indices = append(indices, poly.Index(nil).Raised(p))
	}
	scales, scaled, worst := make([]float64, n), make([]float64, n), make([]int, n)
	for i, weight := range roots.weights {
		scales[i] = math.Sqrt(weight)
		scaled[i], worst[i] = scales[i]*roots.costs[i], i
	}
	slices.SortStableFunc(worst, func(a, b int) int { return cmp.Compare(roots.costs[b], roots.costs[a]) })
	var workspace ridge.Workspace
	factor := workspace.Factorize(design{poly.NewBasis(laws, indices), roots.points, scales}, slices.Repeat([]float64{leastPenalty * float64(n)}, len(indices)))
	plane := func(values []float64) []float64 {
		_, residuals := factor.Solve(values, 1)
		return floats.SubTo(make([]float64, n), values, residuals)
	}
	starts := [][]float64{scaled}
	for _, i := range worst[:min(worstStarts, n)] {
		spike := make([]float64, n)
		spike[i] = 1
		starts = append(starts, plane(spike))
	}
	best, least := scaled, math.Inf(1)
	for _, fitted := range starts {
		signed := slices.Clone(scaled)
		for step := 0; step < signSteps && (copySigns(signed, fitted) || step == 0); step++ {
			fitted = plane(signed)
		}
		if missed := floats.Distance(signed, fitted, 2); missed < least {
			best, least = signed, missed
		}
	}
	return best
}

// copySigns reports whether it changed any.
func copySigns(dst, signs []float64) (changed bool) {
	for i, x := range dst {
		dst[i] = math.Copysign(x, signs[i])
		changed = changed || dst[i] != x
	}
	return changed
}
