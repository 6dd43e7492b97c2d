package fit

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

var plain = span.Sketch{{1}, {0, 1}}

type fixture struct {
	*Memory
	sampler *Sampler
	drawn   int
	// last is the latest fit, which the next may follow if lagging is set.
	last    *Surrogate
	lagging bool
}

// newFixture has a uniform, a normal and another uniform parameter.
func newFixture(t *testing.T, seed uint64) *fixture {
	uniform := spec.Parameter{Distribution: spec.Uniform, Min: 0.1, Max: 2}
	joint, err := poly.NewJoint(spec.Description{Parameters: []spec.Parameter{uniform, {Distribution: spec.Normal, StdDev: 1}, uniform}})
	if err != nil {
		t.Fatal(err)
	}
	domain := NewDomain(joint)
	sampler, err := NewSampler(domain, seed)
	if err != nil {
		t.Fatal(err)
	}
	return &fixture{Memory: NewMemory(domain, 500), sampler: sampler}
}

func mixture(functions []poly.Index) Measure {
	return Measure{Prior: tuning.PriorShare, Functions: functions}
}

func (f *fixture) stage(count int, gradient func(t []float64) []float64) (*Surrogate, Quality) {
	for _, d := range f.sampler.Draws(mixture(f.Sampled()), f.drawn, count) {
		g := gradient(d.Point)
		f.Append(Sample{[]Draw{d}, []float64{g[0]}, [][]float64{g}})
	}
	f.drawn += count
	s, q := f.Fit(f.inputs())
	f.last = s
	return s, q
}

func (f *fixture) inputs() Inputs {
	in := Inputs{Hessian: func(x []float64) []float64 { return x }, Sketch: plain, Rank: 2, Spread: tuning.CurvatureSpread, CostShare: tuning.CostShare}
	if f.lagging {
		in.Last = f.last
	}
	return in
}

func TestAFullSpaceLagsButItsMeanTakesInEveryDraw(t *testing.T) {
	gradient := func(t []float64) []float64 {
		return []float64{math.Abs(t[0] + t[2]), math.Cos(t[1]) + math.Sin(3*t[0]*t[2])}
	}
	want, ratio := []float64{2.0 / 3, math.Exp(-0.5)}, 0.0
	const seeds = 8
	for seed := range uint64(seeds) {
		f := newFixture(t, seed)
		f.maxTerms, f.lagging = 6, true
		f.stage(100, gradient)
		before, old := f.stage(900, gradient)
		f.SetEdges(0, []float64{-1, 1})
		s, q := f.stage(400, gradient)
		if !floats.Equal(s.costs[1:], before.costs[1:]) || s.costs[0] == before.costs[0] || math.Abs(square(q.Noise/old.Noise)-1/1.4) > 0.1 {
			t.Fatalf("seed %d: the fit did not lag, or its noise went from %g to %g", seed, old.Noise, q.Noise)
		}
		ratio += square(floats.Distance(s.Mean().Gradient, want, 2)/q.Noise) / seeds
		if s, _ = f.stage(200, gradient); s.costs[1] == before.costs[1] {
			t.Errorf("seed %d: the fit was not renewed", seed)
		}
		before, old = f.stage(100, gradient)
		if s, q = f.stage(100, func(t []float64) []float64 { return []float64{9 * t[0], 0} }); s.costs[1] == before.costs[1] || q.Noise < 2*old.Noise {
			t.Errorf("seed %d: a surprise went unnoticed", seed)
		}
		if f.SetEdges(0, []float64{-0.9, 1}); f.lags(1) {
			t.Errorf("seed %d: the fit lags on a narrower law", seed)
		}
	}
	if ratio > 1.5 {
		t.Errorf("the squared error is %.2f times its estimate", ratio)
	}
}

func TestADivisorGetsItsLogarithmAndAnAmplitudeDoesNot(t *testing.T) {
	f := newFixture(t, 7)
	y := f.domain.axes[0].law.ToY
	for range 5 {
		s, q := f.stage(25, func(t []float64) []float64 { return []float64{1/y(t[0]) + t[1], 3 * y(t[2])} })
		f.TryLogarithms(f.inputs(), s, q)
	}
	if f.domain.axes[0].logarithmic == nil || f.domain.axes[2].logarithmic != nil {
		t.Errorf("logarithms: of the divisor %t, of the amplitude %t", f.domain.axes[0].logarithmic != nil, f.domain.axes[2].logarithmic != nil)
	}
}

func TestTheFitFollowsTheControlAndKnowsItsError(t *testing.T) {
	within := 0
	for seed := range uint64(10) {
		f, u := newFixture(t, seed), 0.0
		// The curvature has the mean 1, as the identity says, but varies with y.
		gradient := func(t []float64) []float64 {
			return []float64{(1+t[0]/2)*u + math.Exp(t[0]+t[1]/2), math.Cos(t[2])}
		}
		s, q := f.stage(30, gradient)
		for _, step := range []float64{-1, -0.3, -0.03} {
			u += step
			f.Advance([]float64{step}, 1, 0.2)
			s, q = f.stage(60, gradient)
		}
		miss := floats.Distance(s.Mean().Gradient, []float64{u + math.Sinh(1)*math.Exp(0.125), math.Sin(1)}, 2)
		if miss > 1e-4 || q.Noise > 1e-4 {
			t.Errorf("seed %d: error %g, estimated %g", seed, miss, q.Noise)
		}
		if miss < 3*q.Noise {
			within++
		}
	}
	if within < 9 {
		t.Errorf("%d of 10 errors are within three standard errors", within)
	}
}

func TestSobolIndicesOfAProductWithNoLinearPart(t *testing.T) {
	// The variances are 4 for the second parameter, and 1 for the others together.
	s, _ := newFixture(t, 1).stage(60, func(t []float64) []float64 { return []float64{2 * t[1], 3 * t[0] * t[2]} })
	first, total := s.Sobol()
	if !floats.EqualApprox(first, []float64{0, 0.8, 0}, 1e-6) || !floats.EqualApprox(total, []float64{0.2, 0.8, 0.2}, 1e-6) {
		t.Errorf("first order %v, total %v", first, total)
	}
}

// The estimator is unbiased only if the weights are right and every function
// but the constant has mean zero, whatever the elements and the variable.
func TestWeightedDrawsHaveTheLawAndTheFunctionsAreOrthonormal(t *testing.T) {
	f := newFixture(t, 2)
	f.domain.setAxis(0, []float64{-1, 0.2, 0.22, 1}, false)
	f.domain.setAxis(2, []float64{-1, 0, 1}, true)
	indices := []poly.Index{{}}
	for function := 1; function < 7; function++ {
		indices = append(indices, poly.Index{}.With(0, function), poly.Index{}.With(1, 1).With(2, function))
	}
	const count = 1 << 14
	draws := f.sampler.Draws(mixture(indices), 0, count)
	sums, gram := make([]float64, 3), make([]float64, len(indices)*len(indices))
	for _, d := range draws {
		floats.AddScaled(sums, d.Weight/count, []float64{square(d.Point[0]), math.Exp(d.Point[1]), square(d.Point[2])})
	}
	if want := []float64{1.0 / 3, math.Exp(0.5), 1.0 / 3}; !floats.EqualApprox(sums, want, 0.02) {
		t.Errorf("moments %v, want %v", sums, want)
	}
	f.domain.basis(indices).sweep(draws, func(panel []float64, first, size int) {
		for k := range gram {
			for i, d := range draws[first:][:size] {
				gram[k] += d.Weight / count * panel[k/len(indices)*size+i] * panel[k%len(indices)*size+i]
			}
		}
	})
	for k, product := range gram {
		if k/len(indices) == k%len(indices) {
			product--
		}
		if math.Abs(product) > 0.04 {
			t.Errorf("the product of %v and %v is off by %.2f", indices[k/len(indices)], indices[k%len(indices)], product)
		}
	}
}

func TestASmallRuleIntegratesAHeavyTail(t *testing.T) {
	f := newFixture(t, 3)
	gradient := func(t []float64) []float64 { return []float64{math.Exp(1.5 * t[1]), t[0]} }
	f.stage(40, gradient)
	s, _ := f.stage(80, gradient)
	rule, mean := f.Rule(12, 0, s, plain, nil), 0.0
	for i, point := range rule.Points {
		mean += rule.Weights[i] * gradient(point)[0]
	}
	if want := math.Exp(1.5 * 1.5 / 2); math.Abs(mean/want-1) > 0.1 || len(rule.Points) > 12 || floats.Min(rule.Weights) <= 0 {
		t.Errorf("%d points with the weights %.2g give %v, want %v", len(rule.Points), rule.Weights, mean, want)
	}
}
