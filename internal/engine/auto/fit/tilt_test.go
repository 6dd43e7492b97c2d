package fit

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// others is a function of the two uniform coordinates, with its mean and mean square.
func others(t []float64) float64 { return math.Cos(t[0]) + t[0]*t[2] + t[2] }

var othersMean, othersSquare = math.Sin(1), 0.5 + math.Sin(2)/4 + 1.0/9 + 1.0/3

func TestAnExponentialFactorIsFoundAndItsMomentsAreExact(t *testing.T) {
	const rate = 0.45
	f := newFixture(t, 4)
	var s *Surrogate
	for range 6 {
		s, _ = f.stage(40, func(t []float64) []float64 { return []float64{math.Exp(rate*t[1]) * others(t), 0} })
	}
	if got := f.domain.axes[1].rate(); math.Abs(got-rate) > tuning.LeastTilt {
		t.Fatalf("the rate is %g", got)
	}
	factor, factorSquare := math.Exp(rate*rate/2), math.Exp(2*rate*rate)
	variance := factorSquare*othersSquare - square(factor*othersMean)
	first, total := s.Sobol()
	costVariance, covariance, _ := s.Covariance()
	got := []float64{s.Mean().Cost, costVariance, covariance[0], s.Given(1, 2).Cost, s.Given(2, 0.5).Gradient[0], first[1], total[1], first[2], total[2]}
	want := []float64{
		factor * othersMean, variance, variance, math.Exp(2*rate) * othersMean, factor * (othersMean + 0.5),
		(factorSquare - factor*factor) * square(othersMean) / variance, (factorSquare - factor*factor) * othersSquare / variance,
		factor * factor / 3 / variance, factorSquare * (1.0/9 + 1.0/3) / variance,
	}
	if !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %.7f\nwant %.7f", got, want)
	}
}

func TestALinearFactorKeepsItsPlainPolynomials(t *testing.T) {
	f := newFixture(t, 5)
	f.domain.axes[1] = f.domain.axes[1].tilted(0.3)
	var q Quality
	for range 6 {
		_, q = f.stage(30, func(t []float64) []float64 { return []float64{(1 + 0.3*t[1]) * others(t), 0} })
	}
	if rate := f.domain.axes[1].rate(); rate != 0 || q.Noise > 1e-9 {
		t.Errorf("rate %g, noise %g", rate, q.Noise)
	}
}

func TestTiltedDrawsHaveTheLawAndTheFunctionsHaveMeanZero(t *testing.T) {
	f := newFixture(t, 6)
	indices := []poly.Index{{}, poly.Index{}.With(0, 1), poly.Index{}.With(1, 2), poly.Index{}.With(0, 1).With(1, 1), poly.Index{}.With(2, 1)}
	plain := f.sampler.Draws(mixture(indices), 0, 9)
	f.domain.axes[0], f.domain.axes[1] = f.domain.axes[0].tilted(0.8), f.domain.axes[1].tilted(-0.5)
	for i, d := range f.sampler.Untilted().Draws(mixture(indices), 0, 9) {
		if !floats.Equal(d.Point, plain[i].Point) || d.Weight != plain[i].Weight {
			t.Errorf("the tilts changed an untilted draw to %v", d)
		}
	}
	const count = 1 << 13
	draws, means := f.sampler.Draws(mixture(indices), 0, count), make([]float64, len(indices)+2)
	f.domain.basis(indices).sweep(draws, func(panel []float64, first, size int) {
		for i, d := range draws[first:][:size] {
			values := []float64{d.Point[0], math.Exp(-d.Point[1])}
			for k := range indices {
				values = append(values, panel[k*size+i])
			}
			floats.AddScaled(means, d.Weight/count, values)
		}
	})
	if want := []float64{0, math.Exp(0.5), 1, 0, 0, 0, 0}; !floats.EqualApprox(means, want, 0.01) {
		t.Errorf("means %.3f, want %.3f", means, want)
	}
}
