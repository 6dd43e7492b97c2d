package fit

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

type identity struct{}

func (identity) Apply(x []float64) []float64         { return x }
func (identity) SolveFlattest(g []float64) []float64 { return g }

type fixture struct {
	*Memory
	sampler *Sampler
	drawn   int
}

// newFixture has a uniform, a normal and another uniform parameter.
func newFixture(t *testing.T, seed uint64) *fixture {
	uniform := spec.Parameter{Distribution: spec.Uniform, Max: 1}
	laws, err := poly.NewLaws([]spec.Parameter{uniform, {Distribution: spec.Normal, StdDev: 1}, uniform})
	if err != nil {
		t.Fatal(err)
	}
	sampler, err := NewSampler(3, seed)
	if err != nil {
		t.Fatal(err)
	}
	return &fixture{Memory: NewMemory(laws, 500), sampler: sampler}
}

func (f *fixture) stage(count int, gradient func(t []float64) []float64) Estimate {
	for _, d := range f.sampler.Draws(f.Memory, f.drawn, count) {
		g := gradient(d.Point)
		f.Append([]Draw{d}, []float64{g[0]}, [][]float64{g})
	}
	f.drawn += count
	return f.Estimate(identity{}, 2, draw.Source(1, 0, uint64(f.drawn)))
}

func TestEstimateFollowsTheControlAndKnowsItsError(t *testing.T) {
	within := 0
	for seed := range uint64(10) {
		f, u := newFixture(t, seed), 0.0
		// The curvature has the mean 1, as the identity says, but varies with y.
		gradient := func(t []float64) []float64 {
			return []float64{(1+t[0]/2)*u + math.Exp(t[0]+t[1]/2), math.Cos(t[2])}
		}
		e := f.stage(30, gradient)
		for _, step := range []float64{-1, -0.3, -0.03} {
			u += step
			f.Advance([]float64{step}, 1, 0.2, math.MaxInt)
			e = f.stage(60, gradient)
		}
		miss := floats.Distance(e.Gradient, []float64{u + math.Sinh(1)*math.Exp(0.125), math.Sin(1)}, 2)
		if miss > 1e-4 || e.Noise > 1e-4 || math.Abs(e.Change[0]+0.03) > 1e-4 {
			t.Errorf("seed %d: error %g, estimated %g, change %v", seed, miss, e.Noise, e.Change)
		}
		if miss < 3*e.Noise {
			within++
		}
	}
	if within < 9 {
		t.Errorf("%d of 10 errors are within three standard errors", within)
	}
}

func TestSobolIndicesOfAProductWithNoLinearPart(t *testing.T) {
	f := newFixture(t, 1)
	// The variances are 4 for the second parameter, and 1 for the others together.
	f.stage(60, func(t []float64) []float64 { return []float64{2 * t[1], 3 * t[0] * t[2]} })
	first, total := f.Sobol(identity{}, 2)
	if !floats.EqualApprox(first, []float64{0, 0.8, 0}, 1e-6) || !floats.EqualApprox(total, []float64{0.2, 0.8, 0.2}, 1e-6) {
		t.Errorf("first order %v, total %v", first, total)
	}
}

func TestWeightedDrawsHaveTheLaws(t *testing.T) {
	f := newFixture(t, 2)
	f.stage(100, func(t []float64) []float64 { return []float64{math.Exp(t[0] + t[1]), t[2]} })
	const count = 1 << 13
	sums := make([]float64, 3)
	for _, d := range f.sampler.Draws(f.Memory, 0, count) {
		floats.AddScaled(sums, d.Weight/count, []float64{1, square(d.Point[0]), math.Exp(d.Point[1])})
	}
	if want := []float64{1, 1.0 / 3, math.Exp(0.5)}; !floats.EqualApprox(sums, want, 0.02) {
		t.Errorf("moments %v, want %v", sums, want)
	}
}
