package quadrature

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

var (
	uniform = spec.Parameter{Distribution: spec.Uniform, Max: 1}
	normal  = spec.Parameter{Distribution: spec.Normal, StdDev: 1}
	skewed  = spec.Parameter{Distribution: spec.Beta, Alpha: 2, Beta: 3, Max: 1}
)

func lawsOf(t *testing.T, repeats int, parameters ...spec.Parameter) []*poly.Law {
	t.Helper()
	laws, err := poly.NewLaws(parameters)
	if err != nil {
		t.Fatal(err)
	}
	return slices.Repeat(laws, repeats)
}

func build(t *testing.T, c Choice, laws []*poly.Law, seed uint64) Rule {
	t.Helper()
	rule, err := c.Build(laws, seed)
	if err != nil {
		t.Fatal(err)
	}
	if size := c.Size(laws); float64(rule.Len()) != size {
		t.Errorf("%v has %d points for %d parameters, but %v were predicted", c, rule.Len(), len(laws), size)
	}
	return rule
}

func TestRulesIntegratePolynomialsToTheirDegree(t *testing.T) {
	for _, laws := range [][]*poly.Law{
		nil, lawsOf(t, 1, normal), lawsOf(t, 2, uniform), lawsOf(t, 2, skewed), lawsOf(t, 1, skewed, normal),
		lawsOf(t, 1, uniform, skewed, normal, skewed),
	} {
		for level := range 5 {
			for _, c := range []Choice{{Family: Gauss, Order: level + 1}, {Family: Sparse, Order: level}} {
				rule := build(t, c, laws, 0)
				indices, _ := poly.Shape{TotalDegree: true}.Set(len(laws), 2*level+1, 1e6)
				basis := poly.NewBasis(laws, indices)
				point, values, means := make([]float64, len(laws)), make([]float64, len(indices)), make([]float64, len(indices))
				negative := false
				for i := range rule.Len() {
					rule.Point(i, point)
					basis.Evaluate(values, point)
					floats.AddScaled(means, rule.Weight(i), values)
					negative = negative || rule.Weight(i) < 0
				}
				means[0]--
				if worst := floats.Norm(means, math.Inf(1)); !(worst < 1e-12) || negative == rule.Positive() {
					t.Errorf("%v for %d parameters is off by %v; positive: %v", c, len(laws), worst, rule.Positive())
				}
			}
		}
	}
}

func TestSparseGridSizes(t *testing.T) {
	for _, c := range []struct{ parameters, level, want int }{{5, 1, 11}, {5, 2, 61}, {5, 4, 781}, {20, 2, 841}, {150, 2, 45301}} {
		if got := build(t, Choice{Family: Sparse, Order: c.level}, lawsOf(t, c.parameters, uniform), 0).Len(); got != c.want {
			t.Errorf("%+v has %d points", c, got)
		}
	}
}

func TestBadRulesAreRefusedWithTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"gauss:3": "3486784401 points", "gauss:100": "100^20 points", "sobol:3000000": "3000000 points",
		"sparse:7": "points for 20 parameters", "sparse:9223372036854775807": "along one parameter",
		"gaus:3": `did you mean "gauss"`, "gauss:0": "at least 1", "sparse:-1": "at least 0", "sobol:": "whole number",
	} {
		c, _, err := Parse(text)
		if err == nil {
			_, err = c.Build(lawsOf(t, 20, uniform), 0)
		}
		if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestPrimitivePolynomialsAreCountedRight(t *testing.T) {
	// Euler's φ(2^n - 1) / n.
	for i, want := range []int{1, 1, 2, 2, 6, 6, 18, 16, 48, 60, 176, 144} {
		count := 0
		for p := uint64(2)<<i + 1; p < 4<<i; p += 2 {
			if primitive(p) {
				count++
			}
		}
		if count != want {
			t.Errorf("degree %d has %d, want %d", i+1, count, want)
		}
	}
}

func TestSobolPointsAreStratified(t *testing.T) {
	const m, count, parameters = 10, 1 << 10, 300
	rule := build(t, Choice{Family: Sobol, Order: count}, lawsOf(t, parameters, uniform), 7)
	points := make([][]float64, count)
	for i := range points {
		points[i] = make([]float64, parameters)
		rule.Point(i, points[i])
	}
	even := func(p, q, digitsP, digitsQ int) bool {
		boxes := make([]int, 1<<(digitsP+digitsQ))
		for _, point := range points {
			boxes[int(math.Ldexp(point[p]+1, digitsP-1))<<digitsQ+int(math.Ldexp(point[q]+1, digitsQ-1))]++
		}
		return slices.Min(boxes) == slices.Max(boxes)
	}
	v := joeKuoDirections(parameters)
	for p := range parameters {
		if !even(p, p, m, 0) {
			t.Errorf("coordinate %d is uneven", p)
		}
		for q := 0; q < p && p < 20; q++ {
			strength := m - defect(&v[p], &v[q], m)
			if strength < 5 || p == 1 && strength != m {
				t.Errorf("coordinates %d and %d have the strength %d", p, q, strength)
			}
			for split := 0; split <= strength; split++ {
				if !even(p, q, split, strength-split) {
					t.Errorf("coordinates %d and %d are uneven", p, q)
				}
			}
		}
	}
}

func TestSobolIsUnbiasedAndBeatsMonteCarlo(t *testing.T) {
	// exp(Σ t/j) has a known mean and variance under the uniform law.
	const parameters, count, seeds = 100, 1024, 16
	mean, square := 1.0, 1.0
	for j := 1.0; j <= parameters; j++ {
		mean *= j * math.Sinh(1/j)
		square *= j / 2 * math.Sinh(2/j)
	}
	laws, point := lawsOf(t, parameters, uniform), make([]float64, parameters)
	var bias, variance float64
	for seed := range uint64(seeds) {
		rule, miss := build(t, Choice{Family: Sobol, Order: count}, laws, seed), -mean
		for i := range count {
			rule.Point(i, point)
			sum := 0.0
			for j, x := range point {
				sum += x / float64(j+1)
			}
			miss += rule.Weight(i) * math.Exp(sum)
		}
		bias += miss / seeds
		variance += miss * miss / seeds
	}
	gain := (square - mean*mean) / count / variance
	if gain < 200 || math.Abs(bias) > 3*math.Sqrt(variance/seeds) {
		t.Errorf("the variance is %v times below Monte Carlo's, with the bias %v", gain, bias)
	}
}
