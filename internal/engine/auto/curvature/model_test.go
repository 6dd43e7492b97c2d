package curvature

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

func times(matrix [][]float64, x []float64) []float64 { return span.Combination(x, matrix[:len(x)]) }

// measured knows a matrix along the first few axes.
func measured(t *testing.T, matrix [][]float64, known int) *Model {
	m := new(Model)
	for i := range known {
		axis := append(make([]float64, i), 1)
		if err := m.Learn([][]float64{axis}, [][]float64{matrix[i]}, Limits{Guess: 1}); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func near(a, b []float64) bool { return span.Norm(span.Sum(a, -1, b)) < 1e-10*span.Norm(b) }

var convex = [][]float64{{4, 1, 0.5, 0}, {1, 3, 0.2, 0.1}, {0.5, 0.2, 2, 0}, {0, 0.1, 0, 1}}

func TestEveryFormOfTheModelAgrees(t *testing.T) {
	m, x := measured(t, convex, 2), []float64{1, -2, 0.5, 3}
	if known := []float64{2, -1}; !near(m.Apply(known), times(convex, known)) {
		t.Errorf("the model is not exact where it was measured")
	}
	step, change := []float64{1, 1, 1, -1}, []float64{3, 2, 4, -2}
	m.AddSecant([]float64{0, 1, 0, 2}, []float64{1, 4, 0, 3})
	m.AddSecant(step, change)
	if !near(m.ApplyMean(step), change) {
		t.Errorf("the last step maps to %v", m.ApplyMean(step))
	}
	m.SetExtra([][]float64{{1, 0, 2, 0}, {0, 3, 1, 1}})
	if !near(m.Solve(m.Apply(x)), x) {
		t.Errorf("Solve does not invert Apply")
	}
	identity, added, removed := m.LowRank()
	if sum := addOuter(addOuter(span.Scaled(identity, x), 1, added, x), -1, removed, x); !near(sum, m.Apply(x)) {
		t.Errorf("the low-rank form gives %v, not %v", sum, m.Apply(x))
	}
}

func TestNegativeCurvatureIsNamedAndCountsByItsSize(t *testing.T) {
	m := measured(t, [][]float64{{1, 2}, {2, 1}}, 2)
	direction, bend := m.Negative()
	if math.Abs(bend+1) > 1e-12 || math.Abs(floats.Sum(direction)) > 1e-12 || !near(m.Apply(direction), direction) {
		t.Errorf("the curvature is %v along %v", bend, direction)
	}
}

func TestDriftIsZeroOnlyForAQuadratic(t *testing.T) {
	m, step := measured(t, convex, 2), []float64{1, 2, 3, 4}
	if drift := m.Drift(step, times(convex, step), 0); drift > 1e-12 {
		t.Errorf("a quadratic drifts by %v", drift)
	}
	if drift := m.Drift(step, span.Scaled(2, times(convex, step)), 0); drift < 0.3 {
		t.Errorf("twice the curvature drifts by only %v", drift)
	}
}
