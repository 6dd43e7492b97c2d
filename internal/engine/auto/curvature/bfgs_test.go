package curvature

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/draw"
)

const size = 7

func normal(rng *rand.Rand) []float64 {
	x := make([]float64, size)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func orthonormal(rng *rand.Rand, count int) (axes [][]float64) {
	for range count {
		x := span.Orthogonal(normal(rng), axes)
		axes = append(axes, span.Scaled(1/span.Norm(x), x))
	}
	return axes
}

// symmetric has random eigenvectors, and eigenvalues between low and high.
func symmetric(rng *rand.Rand, low, high float64) [][]float64 {
	matrix := make([][]float64, size)
	for _, axis := range orthonormal(rng, size) {
		value := low + (high-low)*rng.Float64()
		for i := range matrix {
			matrix[i] = span.AddTo(matrix[i], value*axis[i], axis)
		}
	}
	return matrix
}

func imagesOf(matrix, directions [][]float64) (images [][]float64) {
	for _, direction := range directions {
		images = append(images, times(matrix, direction))
	}
	return images
}

func dense(apply func([]float64) []float64) *mat.Dense {
	matrix := mat.NewDense(size, size, nil)
	for i := range size {
		axis := make([]float64, size)
		axis[i] = 1
		copy(matrix.RawRowView(i), apply(axis))
	}
	return matrix
}

// bfgs is B − BS (SᵀBS)⁻¹ SᵀB + Y (SᵀY)⁻¹ Yᵀ.
func bfgs(t *testing.T, b *mat.Dense, directions, images [][]float64) *mat.Dense {
	s, y := mat.NewDense(len(directions), size, slices.Concat(directions...)), mat.NewDense(len(images), size, slices.Concat(images...))
	term := func(rows mat.Matrix) *mat.Dense {
		var small, solved, outer mat.Dense
		small.Mul(s, rows.T())
		if err := solved.Solve(&small, rows); err != nil {
			t.Fatal(err)
		}
		outer.Mul(rows.T(), &solved)
		return &outer
	}
	var sb, next mat.Dense
	sb.Mul(s, b)
	next.Sub(b, term(&sb))
	next.Add(&next, term(y))
	return &next
}

func TestBlocksFollowTheDenseFormula(t *testing.T) {
	for seed := range uint64(20) {
		rng, m := draw.Source(seed, 0, 0), measured(t, nil, 0)
		var directions, images [][][]float64
		for k, count := range []int{3, 1, 4, 2} {
			directions = append(directions, orthonormal(rng, count))
			images = append(images, imagesOf(symmetric(rng, 1, 5), directions[k]))
			m.Outdate()
			m.Learn(directions[k], images[k], Limits{})
			for i, direction := range directions[k] {
				if !near(m.Apply(direction), images[k][i]) || !near(m.Solve(images[k][i]), direction) {
					t.Errorf("seed %d: direction %d of block %d misses its secant equation", seed, i, k)
				}
			}
		}
		want := dense(func(x []float64) []float64 { return span.Scaled(m.Typical(), x) })
		for k := range directions {
			want = bfgs(t, want, directions[k], images[k])
		}
		extra := mat.NewDense(2, size, slices.Concat(normal(rng), normal(rng)))
		m.SetExtra([][]float64{extra.RawRowView(0), extra.RawRowView(1)})
		var outer, inverse mat.Dense
		outer.Mul(extra.T(), extra)
		want.Add(want, &outer)
		if err := inverse.Inverse(want); err != nil {
			t.Fatal(err)
		}
		if !mat.EqualApprox(dense(m.Apply), want, 1e-10) || !mat.EqualApprox(dense(m.Solve), &inverse, 1e-10) {
			t.Errorf("seed %d: the model or its inverse is not that of\n%.4f", seed, mat.Formatted(want))
		}
	}
}

func TestTheModelOfAnIndefiniteCostIsPositiveDefinite(t *testing.T) {
	for seed := range uint64(20) {
		rng, m := draw.Source(seed, 0, 0), measured(t, nil, 0)
		for k := range 3 {
			directions, step := orthonormal(rng, 3), normal(rng)
			m.Outdate()
			m.Learn(directions, imagesOf(symmetric(rng, -5, 5), directions), Limits{})
			m.Update(step, times(symmetric(rng, -5, 5), step), 0.2, Limits{})
			b := dense(m.Apply)
			var cholesky mat.Cholesky
			if !mat.EqualApprox(b, b.T(), 1e-9) || !cholesky.Factorize(mat.NewSymDense(size, b.RawMatrix().Data)) {
				t.Errorf("seed %d: after %d updates the model is\n%.4f", seed, k+1, mat.Formatted(b))
			}
		}
	}
}

func TestADampedUpdateKeepsItsShareOfTheCurvature(t *testing.T) {
	const keep = 0.3
	step := []float64{1, -2, 0.5, 3}
	image := times(convex, step)
	for _, factor := range []float64{-2, 0, 0.1, 0.5, 3} {
		m := measured(t, convex, 4)
		m.Update(step, span.Scaled(factor, image), keep, Limits{})
		if want := span.Scaled(max(factor, keep), image); !near(m.Apply(step), want) {
			t.Errorf("%v times the curvature maps the step to %v, not %v", factor, m.Apply(step), want)
		}
	}
}

func TestStepsOnOneQuadraticAddUpToItsHessian(t *testing.T) {
	m, x := measured(t, convex, 1), []float64{1, -2, 0.5, 3}
	for _, step := range [][]float64{{1, 2, 0, 1}, {-1, 1, 3, 0}, {2, 0, 1, -2}} {
		if m.Extend(step, span.Scaled(2, times(convex, step)), Limits{}) {
			t.Fatalf("the step %v on another quadratic joined the block", step)
		}
		if !m.Extend(step, times(convex, step), Limits{}) {
			t.Fatalf("the step %v was refused", step)
		}
	}
	if m.Extend(x, times(convex, x), Limits{}) || !near(m.Apply(x), times(convex, x)) {
		t.Errorf("%d directions give %v, not %v", m.Rank(), m.Apply(x), times(convex, x))
	}
}

func TestACorrectionHoldsUntilItIsDropped(t *testing.T) {
	m, step := measured(t, convex, 4), []float64{1, -2, 0.5, 3}
	image := times(convex, step)
	if m.Correct(step, span.Scaled(-1, image)); m.DropCorrections() {
		t.Errorf("a negative curvature corrected the model")
	}
	change := span.Sum(image, 1, []float64{1, 0, -1, 2})
	if m.Correct(step, change); !near(m.Apply(step), change) || !near(m.Solve(change), step) {
		t.Errorf("the corrected model gives %v, not %v", m.Apply(step), change)
	}
	if !m.DropCorrections() || !near(m.Apply(step), image) {
		t.Errorf("without the correction the model gives %v, not %v", m.Apply(step), image)
	}
}

func TestAnImageThatIsNotFiniteIsRefused(t *testing.T) {
	for _, entry := range []float64{math.NaN(), math.Inf(1), 1e200} {
		m := measured(t, convex, 1)
		if m.Learn([][]float64{{0, 1}}, [][]float64{{1, entry}}, Limits{}) || !near(m.Apply([]float64{1}), convex[0]) {
			t.Errorf("the model took in %v", entry)
		}
	}
}
