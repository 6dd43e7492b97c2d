package fit

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/numeric/draw"
)

// hinge acts on 0.6% of the normal coordinate's law.
const hingeAt = 2.5

func hinge(t []float64) float64 { return max(t[1]-hingeAt, 0) }

// weighted returns w f at each draw.
func weighted(draws []Draw, f func([]float64) float64) (values []float64) {
	for _, d := range draws {
		values = append(values, d.Weight*f(d.Point))
	}
	return values
}

// focused has learned from two stages where the hinge acts.
func (f *fixture) focused() Measure {
	const count = 2048
	m := mixture(Law.Functions)
	for stage := range 2 {
		draws := f.sampler.Draws(m, stage*count, count)
		m.Focus.Learn(f.domain, draws, weighted(draws, hinge), 0.5, 2)
	}
	return m
}

func TestAFocusLowersTheVarianceOfARareHingeAndKeepsItsMean(t *testing.T) {
	density, tail := distuv.UnitNormal.Prob(hingeAt), distuv.UnitNormal.Survival(hingeAt)
	want := density - hingeAt*tail
	plain := (1+hingeAt*hingeAt)*tail - hingeAt*density - want*want
	for seed := range uint64(4) {
		const count = 4096
		f := newFixture(t, seed)
		mean, variance := stat.MeanVariance(weighted(f.sampler.Draws(f.focused(), count, count), hinge), nil)
		if !(math.Abs(mean-want) < 4*math.Sqrt(variance/count) && variance < plain/20) {
			t.Errorf("seed %d: the mean is %.4g, not %.4g, and the variance %.2g against %.2g", seed, mean, want, variance, plain)
		}
	}
}

// The weights must also be right far from the anchors, and where the domain cuts the law short.
func TestFocusedDrawsHaveTheLaw(t *testing.T) {
	for seed := range uint64(4) {
		const count = 4096
		f := newFixture(t, seed)
		f.SetEdges(0, []float64{0, 1})
		m := f.focused()
		draws, share := f.sampler.Draws(m, count, count), 0.0
		for _, d := range draws {
			share += d.Focused / count
		}
		got := []float64{share}
		for _, moment := range []func([]float64) float64{
			func([]float64) float64 { return 1 },
			func(t []float64) float64 { return t[0] },
			func(t []float64) float64 { return square(t[1]) },
			func(t []float64) float64 { return square(t[2]) },
		} {
			got = append(got, stat.Mean(weighted(draws, moment), nil))
		}
		if want := []float64{(1 - m.Prior) * m.Focus.Share, 1, 0.5, 1, 1.0 / 3}; m.Focus.Share == 0 || !floats.EqualApprox(got, want, 0.03) {
			t.Errorf("seed %d: the focus's share and the moments are %.3f, want %.3f", seed, got, want)
		}
	}
}

// The best measure lowers the mean square by E[r²] / E[|r|]², which is π/2 for a normal r.
func TestANormalResidualGetsNoFocus(t *testing.T) {
	f := newFixture(t, 0)
	draws := f.sampler.Draws(Law, 0, 2048)
	var focus Focus
	focus.Learn(f.domain, draws, weighted(draws, func(t []float64) float64 { return math.Abs(t[1]) }), 0.5, 2)
	if !(math.Abs(focus.Gain-math.Pi/2) < 0.02) || focus.Share != 0 {
		t.Errorf("the gain is %v, and the share %v", focus.Gain, focus.Share)
	}
}

func TestResampleIsWithinOnePickOfProportion(t *testing.T) {
	for seed := range uint64(50) {
		rng, weights := draw.Source(seed, 0, 0), make([]float64, 12)
		for range 8 {
			weights[rng.IntN(len(weights))] = rng.ExpFloat64()
		}
		count, picked := 1+rng.IntN(40), make([]float64, len(weights))
		for _, i := range Resample(weights, count) {
			picked[i]++
		}
		floats.Scale(float64(count)/floats.Sum(weights), weights)
		if floats.Sum(picked) != float64(count) || floats.Distance(picked, weights, math.Inf(1)) >= 1 {
			t.Errorf("seed %d: picked %v times, for the shares %.2f", seed, picked, weights)
		}
	}
}
