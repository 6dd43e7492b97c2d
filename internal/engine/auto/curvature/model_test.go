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
	m.Reset(1)
	for i := range known {
		axis := append(make([]float64, i), 1)
		if !m.Learn([][]float64{axis}, [][]float64{matrix[i]}, Limits{}) {
			t.Fatalf("the image %v was refused", matrix[i])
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
	m.Update([]float64{0, 1, 0, 2}, []float64{1, 4, 0, 3}, 0.2, Limits{})
	m.Update(step, change, 0.2, Limits{})
	if !near(m.ApplyMean(step), change) {
		t.Errorf("the last step maps to %v", m.ApplyMean(step))
	}
	m.SetExtra([][]float64{{1, 0, 2, 0}, {0, 3, 1, 1}})
	if !near(m.Solve(m.Apply(x)), x) {
		t.Errorf("Solve does not invert Apply")
	}
	if sum := span.Sum(m.LowRank().Apply(x), 1, m.ApplyExtra(x)); !near(sum, m.Apply(x)) {
		t.Errorf("the low-rank form gives %v, not %v", sum, m.Apply(x))
	}
}

func TestNegativeCurvatureIsNamedAndCountsByItsSize(t *testing.T) {
	m := measured(t, [][]float64{{1, 2}, {2, 1}}, 2)
	if !m.Negative() || len(m.Doubtful()) != 1 || measured(t, convex, 4).Negative() {
		t.Fatalf("negative: %t, along %v; of a convex cost: %t", m.Negative(), m.Doubtful(), measured(t, convex, 4).Negative())
	}
	direction, bend := m.Doubtful()[0], m.survey().signed[0]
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

// stiffened is penalty × I + factor × (convex − penalty × I).
func stiffened(penalty, factor float64) (matrix [][]float64) {
	for i, row := range convex {
		matrix = append(matrix, span.Scaled(factor, row))
		matrix[i][i] += (1 - factor) * penalty
	}
	return matrix
}

func calibrate(m *Model, matrix [][]float64, x []float64, penalty float64) (surprise float64) {
	direction := m.Uncalibrated(x)
	direction = span.Scaled(1/span.Norm(direction), direction)
	return m.Calibrate(direction, times(matrix, direction), penalty, Limits{})
}

func TestOneCalibrationFindsAFactorBesideThePenalty(t *testing.T) {
	m, mean, x := measured(t, convex, 4), stiffened(0.5, 11), []float64{1, -2, 0.5, 3}
	m.ChangeRule()
	surprise := calibrate(m, mean, []float64{1, 1, 0, 0}, 0.5)
	if !near(m.Apply(x), times(mean, x)) || surprise > 1e-10 || m.Mismatch > 1e-10 {
		t.Errorf("the model gives %v, not %v, with the surprise %v", m.Apply(x), times(mean, x), surprise)
	}
	if drift := m.Drift(x, times(stiffened(0.5, 22), x), 0); drift < 0.01 || m.Drift(x, times(mean, x), 0) > 1e-12 {
		t.Errorf("twice the curvature drifts by %v", drift)
	}
}

func TestCalibrationsAddUpToTheRulesHessian(t *testing.T) {
	other := [][]float64{{1, 0.5, 0, 0}, {0.5, 9, 2, 0}, {0, 2, 3, -1}, {0, 0, -1, 7}}
	m, x := measured(t, convex, 4), []float64{1, -2, 0.5, 3}
	for _, matrix := range [][][]float64{other, stiffened(0, 3)} {
		m.ChangeRule()
		for i, v := range convex {
			if surprise := calibrate(m, matrix, v, 0); i == 0 && surprise < 0.1 {
				t.Errorf("another shape surprises by only %v", surprise)
			}
		}
		if !near(m.Apply(x), times(matrix, x)) {
			t.Errorf("the model gives %v, not %v", m.Apply(x), times(matrix, x))
		}
	}
}
