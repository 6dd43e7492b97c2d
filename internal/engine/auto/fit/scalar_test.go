package fit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// fitNormals fits a function of standard normal coordinates at count points of unequal
// weights. It also returns the fit's errors and its sums of squares at 20,000 other points.
func fitNormals(t *testing.T, dimension, count int, f func(y []float64) float64) (s *Scalar, misses, squares []float64) {
	t.Helper()
	joint, err := poly.NewJoint(spec.Description{Parameters: slices.Repeat([]spec.Parameter{{Distribution: spec.Normal, StdDev: 1}}, dimension)})
	if err != nil {
		t.Fatal(err)
	}
	rng := draw.Source(1, 0, 0)
	var points [][]float64
	var weights, values []float64
	for range count + 20000 {
		point := make([]float64, dimension)
		joint.Sample(rng, point)
		points, weights, values = append(points, point), append(weights, 2+2*rng.Float64()), append(values, f(joint.ToY(point)))
	}
	s = NewScalar(joint, points[:count], weights[:count], values[:count])
	misses, squares = s.At(points[count:])
	floats.Sub(misses, values[count:])
	return s, misses, squares
}

func TestAScalarPolynomialIsRecoveredInAnyUnit(t *testing.T) {
	for _, unit := range []float64{1e-100, 1, 1e70} {
		// Neither y[3] nor y[17] matters alone.
		_, misses, _ := fitNormals(t, 20, 100, func(y []float64) float64 { return unit * (1e3 + y[0]*y[0]/2 + y[3]*y[17]) })
		if worst := floats.Norm(misses, math.Inf(1)) / unit; !(worst < 1e-8) {
			t.Errorf("in units of %g, the fit is off by %g", unit, worst)
		}
	}
}

func TestAConstantScalarIsExactFromAnyNumberOfValues(t *testing.T) {
	for _, count := range []int{1, 2, 50} {
		s, misses, squares := fitNormals(t, 3, count, func([]float64) float64 { return 0.1 })
		if floats.Norm(misses, 1) != 0 || floats.Norm(s.LeftOut, 1) != 0 || slices.Min(squares) != 1 || slices.Max(squares) != 1 {
			t.Errorf("%d values: the fit is off by %g, and leaves out %v", count, misses[0], s.LeftOut)
		}
	}
}

func TestAScalarsResidualsLeftOutAreItsNoise(t *testing.T) {
	// No polynomial follows the sine, whose mean square is 1/2.
	s, _, squares := fitNormals(t, 2, 1000, func(y []float64) float64 { return 10*y[0] + math.Sin(1e6*y[1]) })
	if noise := stat.MomentAbout(2, s.LeftOut, 0, nil); math.Abs(noise-0.5) > 0.05 {
		t.Errorf("the residuals have the mean square %g", noise)
	}
	// The constant and y[0] are among the functions, and each has the mean square 1.
	if mean := stat.Mean(squares, nil); slices.Min(squares) < 1 || mean < 1.9 {
		t.Errorf("the squares are from %g, with the mean %g", slices.Min(squares), mean)
	}
}
