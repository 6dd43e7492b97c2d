package curvature

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

const size = 12

// hessian is stiffness times a compact diagonal operator, plus a regularization.
func hessian(stiffness float64, x []float64) []float64 {
	image := make([]float64, size)
	for i := range x {
		image[i] = (stiffness/float64((i+1)*(i+1)) + 0.01) * x[i]
	}
	return image
}

func random(rng *rand.Rand) []float64 {
	x := make([]float64, size)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// probed has two points, with the stiffnesses 1 and 9.
func probed(t *testing.T, rng *rand.Rand, directions int) *Model {
	var m Model
	m.UseEvenPoints(2)
	for range directions {
		v := span.Orthogonal(random(rng), m.Directions())
		v = span.Scaled(1/span.Norm(v), v)
		if err := m.Learn([][]float64{v}, [][]float64{hessian(1, v), hessian(9, v)}); err != nil {
			t.Fatal(err)
		}
	}
	return &m
}

func TestModelIsExactOnItsProbesAndSolveInvertsIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	m := probed(t, rng, 5)
	for _, v := range m.Directions() {
		if !floats.EqualApprox(m.Apply(v), hessian(5, v), 1e-12) {
			t.Errorf("B v = %v, want %v", m.Apply(v), hessian(5, v))
		}
	}
	x := random(rng)
	if back := m.Solve(m.Apply(x)); !floats.EqualApprox(back, x, 1e-11) {
		t.Errorf("B⁻¹ B x = %v, want %v", back, x)
	}
	if same, doubled := m.Drift(x, hessian(5, x)), m.Drift(x, hessian(10, x)); same > 1e-12 || doubled < 0.2 {
		t.Errorf("drift %g for the same Hessian and %g for twice it", same, doubled)
	}
}

func TestANewPointKeepsTheProbes(t *testing.T) {
	m := probed(t, rand.New(rand.NewPCG(4, 4)), 5)
	var images [][]float64
	for _, v := range m.Directions() {
		images = append(images, hessian(55, v))
	}
	if err := m.LearnPoint(0.1, images); err != nil || len(m.Directions()) != 5 {
		t.Fatalf("%d directions, error %v", len(m.Directions()), err)
	}
	for _, v := range m.Directions() {
		if !floats.EqualApprox(m.Apply(v), hessian(10, v), 1e-12) {
			t.Errorf("B v = %v, want %v", m.Apply(v), hessian(10, v))
		}
	}
	if err := m.Calibrate(nil, []float64{0.009}); err != nil || !floats.EqualApprox(m.Weights, []float64{50.0 / 101, 50.0 / 101, 1.0 / 101}, 1e-6) {
		t.Errorf("a limit gives the weights %v, error %v", m.Weights, err)
	}
}

func TestCalibrationFindsTheMeanHessian(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	m := probed(t, rng, size)
	var secants []Secant
	for range 4 {
		x := random(rng)
		secants = append(secants, Secant{Changes: [][]float64{hessian(1, x), hessian(9, x)}, Mean: hessian(8, x), Length: span.Norm(x)})
	}
	if err := m.Calibrate(secants, nil); err != nil {
		t.Fatal(err)
	}
	// Even weights miss by more than 40%; the prior keeps a little of that.
	x := random(rng)
	if miss := floats.Distance(m.Solve(hessian(8, x)), x, 2) / span.Norm(x); miss > 0.02 {
		t.Errorf("a Newton step misses by %g with the weights %v", miss, m.Weights)
	}
}

func TestPointsHaveTheMomentsOfTheLaws(t *testing.T) {
	laws, err := poly.NewLaws([]spec.Parameter{{Distribution: spec.Uniform, Max: 1}, {Distribution: spec.Normal, StdDev: 1}})
	if err != nil {
		t.Fatal(err)
	}
	points := Points(rand.New(rand.NewPCG(3, 3)), laws, 4)
	for j, want := range []float64{1.0 / 3, 1} {
		mean, variance := stat.PopMeanVariance([]float64{points[0][j], points[1][j], points[2][j], points[3][j]}, nil)
		if math.Abs(mean) > 1e-12 || math.Abs(variance-want) > 1e-12 {
			t.Errorf("parameter %d has mean %g and variance %g", j, mean, variance)
		}
	}
}
