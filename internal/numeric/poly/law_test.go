package poly

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/spec"
)

func beta(alpha, beta float64) spec.Parameter {
	return spec.Parameter{Name: fmt.Sprint("beta ", alpha, beta), Distribution: spec.Beta, Alpha: alpha, Beta: beta, Min: 0.1, Max: 0.3}
}

var testParameters = []spec.Parameter{
	{Name: "uniform", Distribution: spec.Uniform, Min: -0.1, Max: 0.7},
	{Name: "normal", Distribution: spec.Normal, Mean: 300, StdDev: 2},
	{Name: "lognormal", Distribution: spec.LogNormal, Mu: -1, Sigma: 0.3},
	beta(2, 5), beta(0.5, 0.5), beta(0.7, 1.3), beta(400, 3),
}

func mustLaw(t testing.TB, p spec.Parameter) *Law {
	t.Helper()
	l, err := NewLaw(p)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func eachLaw(t *testing.T, test func(*testing.T, *Law)) {
	for _, p := range testParameters {
		l := mustLaw(t, p)
		t.Run(p.Name, func(t *testing.T) { test(t, l) })
	}
}

func TestGaussRulesHaveTheLawsMoments(t *testing.T) {
	for _, p := range testParameters {
		l := mustLaw(t, p)
		var mean, variance float64
		switch p.Distribution {
		case spec.Normal:
			mean, variance = p.Mean, p.StdDev*p.StdDev
		case spec.LogNormal:
			d := distuv.LogNormal{Mu: p.Mu, Sigma: p.Sigma}
			mean, variance = d.Mean(), d.Variance()
		default:
			d, width := distuv.Beta{Alpha: p.Alpha, Beta: p.Beta}, p.Max-p.Min
			mean, variance = p.Min+width*d.Mean(), width*width*d.Variance()
		}
		nodes, weights := l.Gauss(12)
		var first, second float64
		for i, node := range nodes {
			y := l.ToY(node)
			first += weights[i] * y
			second += weights[i] * (y - mean) * (y - mean)
		}
		if math.Abs(first/mean-1) > 1e-13 || math.Abs(second/variance-1) > 1e-11 {
			t.Errorf("mean %v and variance %v, want %v and %v", first, second, mean, variance)
		}
	}
}

func TestHighDegreesAreOrthonormalUnderTheGaussRule(t *testing.T) {
	eachLaw(t, func(t *testing.T, l *Law) {
		nodes, weights := l.Gauss(MaxDegree)
		values, products := make([]float64, 101), make([]float64, 101)
		for i, node := range nodes {
			l.Values(values, node)
			for k, v := range values {
				products[k] += weights[i] * v * values[100]
			}
		}
		products[100]--
		if worst := max(slices.Max(products), -slices.Min(products)); !(worst < 1e-10) {
			t.Errorf("off by %v", worst)
		}
	})
}

// squaredIntegral integrates φ²dρ by a rule that knows nothing of the law.
func squaredIntegral(l *Law, degree int, from, to float64) float64 {
	values := make([]float64, degree+1)
	return quad.Fixed(func(t float64) float64 {
		l.Values(values, t)
		return values[degree] * values[degree] * l.measure.(*classical).density(t)
	}, from, to, 1000, nil, 0)
}

func TestSquaredQuantilesAreExact(t *testing.T) {
	eachLaw(t, func(t *testing.T, l *Law) {
		for _, degree := range []int{0, 1, 2, 3, 10, 100, MaxDegree} {
			for _, p := range [][2]float64{{0.05, 0.3}, {0.3, 0.51}, {0.51, 0.93}} {
				got := squaredIntegral(l, degree, l.QuantileSquared(p[0], degree), l.QuantileSquared(p[1], degree))
				if !(math.Abs(got-(p[1]-p[0])) < 1e-10) {
					t.Errorf("degree %d has the mass %v between the quantiles %v", degree, got, p)
				}
			}
			low, high := l.measure.(*classical).reach(degree + tailDegrees)
			below, _ := l.measure.(*classical).squaredMass(low, degree)
			upTo, _ := l.measure.(*classical).squaredMass(high, degree)
			if !(math.Abs(below) < 1e-15 && math.Abs(upTo-1) < 1e-15) {
				t.Errorf("degree %d has the masses %v and %v at the ends", degree, below, upTo)
			}
		}
	})
}

// kolmogorov returns √n times the largest gap between the draws' CDF and cdf.
// A true sampler exceeds 2 with probability 7e-4.
func kolmogorov(n int, sample func() float64, cdf func(float64) float64) float64 {
	draws := make([]float64, n)
	for i := range draws {
		draws[i] = cdf(sample())
	}
	slices.Sort(draws)
	gap := 0.0
	for i, p := range draws {
		gap = max(gap, math.Abs(p-(float64(i)+0.5)/float64(n)))
	}
	return gap * math.Sqrt(float64(n))
}

func TestSamplersHaveTheirDensities(t *testing.T) {
	rng := draw.Source(1, 0, 0)
	eachLaw(t, func(t *testing.T, l *Law) {
		for _, degree := range []int{0, 1, 7, 100} {
			gap := kolmogorov(3000, func() float64 { return l.SampleSquared(rng, degree) }, func(x float64) float64 {
				mass, _ := l.measure.(*classical).squaredMass(x, degree)
				return mass
			})
			if !(gap < 2) {
				t.Errorf("degree %d: statistic %v", degree, gap)
			}
		}
	})
	arcsine := func(x float64) float64 { return 0.5 + math.Asin(x)/math.Pi }
	if gap := kolmogorov(20000, func() float64 { return SampleArcsine(rng) }, arcsine); !(gap < 2) {
		t.Errorf("arcsine: statistic %v", gap)
	}
}

func TestValuesStayInTheSupport(t *testing.T) {
	rng := draw.Source(2, 0, 0)
	wide := spec.Parameter{Distribution: spec.LogNormal, Sigma: 500}
	for _, p := range append([]spec.Parameter{wide, beta(1e-3, 1e-3), beta(1e6, 1e6), beta(1, 1e6)}, testParameters...) {
		l := mustLaw(t, p)
		points := []float64{l.Quantile(0), l.Quantile(1), l.QuantileSquared(0, 9), l.QuantileSquared(1, 9)}
		for degree := range 101 {
			points = append(points, l.SampleSquared(rng, degree))
		}
		for _, point := range points {
			if err := spec.CheckSample([]spec.Parameter{p}, []float64{l.ToY(point)}); err != nil {
				t.Error(err)
			}
		}
	}
	eachLaw(t, func(t *testing.T, l *Law) {
		if got := l.ToT(l.ToY(0.3)); math.Abs(got-0.3) > 1e-13 {
			t.Errorf("0.3 came back as %v", got)
		}
	})
	if _, err := NewLaw(beta(0, 1)); !errors.Is(err, spec.ErrBadInput) {
		t.Errorf("got %v for alpha = 0", err)
	}
}
