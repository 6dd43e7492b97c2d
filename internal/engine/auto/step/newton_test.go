package step

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/spec"
)

var hessian = [][]float64{{4, 1, 0.5}, {1, 3, -1}, {0.5, -1, 2}}

// inCube knows the hessian, on controls from −1 to 1.
func inCube(t *testing.T) *Newton {
	p := newProblem(t, spec.Description{Size: 3, Lower: []float64{-1, -1, -1}, Upper: []float64{1, 1, 1}})
	n, exact := NewNewton(p), make([]float64, 3)
	n.Learn(p.Basis.Add(0, [][]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, exact), p.Basis.Add(0, hessian, exact), curvature.Limits{})
	return n
}

func TestANewtonStepIsTheMinimizerWithinTheBounds(t *testing.T) {
	for seed := range uint64(30) {
		n, rng := inCube(t), draw.Source(seed, 0, 0)
		p, from, gradient := n.problem, span.Signs(rng, 3, 0.3), []float64{3 * rng.NormFloat64(), 3 * rng.NormFloat64(), 3 * rng.NormFloat64()}
		// Projected Gauss–Seidel converges on any convex quadratic.
		want := make([]float64, 3)
		for k := range 600 {
			i := k % 3
			want[i] = min(max(want[i]-(gradient[i]+floats.Dot(hessian[i], span.Sum(want, -1, from)))/hessian[i][i], -1), 1)
		}
		s := n.Step(p.From(from), p.Basis.Exact(0, gradient))
		if got := n.Target(s, 1); !floats.EqualApprox(got, want, 1e-2) || !(math.Abs(s.Length()-floats.Distance(got, from, 2)) < 1e-9) {
			t.Errorf("seed %d: a step of %v ends at %v, not %v", seed, s.Length(), got, want)
		}
	}
}

func TestOnlyFreeEntriesRespond(t *testing.T) {
	n := inCube(t)
	n.Active = []bool{false, true, false}
	var free mat.VecDense
	if err := free.SolveVec(mat.NewDense(2, 2, []float64{4, 0.5, 0.5, 2}), mat.NewVecDense(2, []float64{1, 3})); err != nil {
		t.Fatal(err)
	}
	basis, want := n.problem.Basis, []float64{free.AtVec(0), 0, free.AtVec(1)}
	if got := basis.Expand(0, n.Respond(basis.Exact(0, []float64{1, 2, 3}))...)[0]; !floats.EqualApprox(got, want, 1e-2) {
		t.Errorf("the response is %v, not %v", got, want)
	}
}
