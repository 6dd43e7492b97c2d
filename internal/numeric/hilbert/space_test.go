package hilbert

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/spec"
)

// tridiagonal returns the same matrix in sparse and dense form.
func tridiagonal(n int, diagonal, beside float64) (*spec.Matrix, *mat.Dense) {
	sparse, dense := &spec.Matrix{RowStart: []int32{0}}, mat.NewDense(n, n, nil)
	for i := range n {
		for j := max(i-1, 0); j <= min(i+1, n-1); j++ {
			value := beside
			if i == j {
				value = diagonal
			}
			sparse.Columns, sparse.Values = append(sparse.Columns, int32(j)), append(sparse.Values, value)
			dense.Set(i, j, value)
		}
		sparse.RowStart = append(sparse.RowStart, int32(len(sparse.Values)))
	}
	return sparse, dense
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func TestDotAndSolveMatchDenseAlgebra(t *testing.T) {
	const n = 40
	sparse, dense := tridiagonal(n, 4, 1)
	s := New(spec.Description{Size: n, Mass: sparse})
	rng := rand.New(rand.NewPCG(1, 1))
	a, b := normals(rng, n), normals(rng, n)
	if got, want := s.Dot(a, b), mat.Inner(mat.NewVecDense(n, a), dense, mat.NewVecDense(n, b)); math.Abs(got-want) > 1e-12 {
		t.Errorf("Dot = %v, want %v", got, want)
	}
	var want mat.VecDense
	if err := want.SolveVec(dense, mat.NewVecDense(n, b)); err != nil {
		t.Fatal(err)
	}
	if err := s.Solve(b, b); err != nil || !floats.EqualApprox(b, want.RawVector().Data, 1e-13) {
		t.Errorf("Solve = %v, %v, want %v", b, err, want.RawVector().Data)
	}
}

func TestSolveRefusesAnIndefiniteMatrix(t *testing.T) {
	sparse, _ := tridiagonal(2, 1, 3)
	err := New(spec.Description{Size: 2, Mass: sparse}).Solve(make([]float64, 2), []float64{1, -1})
	if !errors.Is(err, spec.ErrBadInput) {
		t.Errorf("got %v", err)
	}
}

func TestProjectionMeetsTheOptimalityConditions(t *testing.T) {
	const n = 200
	for name, entries := range map[string][2]float64{"mass": {4, 1}, "stiffness": {2.001, -1}} {
		sparse, _ := tridiagonal(n, entries[0], entries[1])
		s := New(spec.Description{Size: n, Mass: sparse, Lower: filled(n, -0.5), Upper: filled(n, 1)})
		target := normals(rand.New(rand.NewPCG(2, 2)), n)
		u, slope := slices.Clone(target), make([]float64, n)
		s.Project(u)
		s.Apply(slope, floats.SubTo(make([]float64, n), u, target))
		for i, x := range u {
			if x < -0.5 || x > 1 || x > -0.5 && slope[i] > 1e-12 || x < 1 && slope[i] < -1e-12 {
				t.Errorf("%s: u[%d] = %v with slope %v", name, i, x, slope[i])
			}
		}
	}
}
