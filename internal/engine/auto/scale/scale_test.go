package scale

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// bowl solves the cost y Σ (u[i] / units[i] − 1)² / 2, and fails for a y below failing.
type bowl struct {
	method.Solver
	units     []float64
	failing   float64
	remaining int
	asked     [][]float64
}

func (b *bowl) Limits() method.Limits { return method.Limits{Remaining: b.remaining} }

func (b *bowl) Solve(requests []method.Request, _ func()) [][]spec.Outcome {
	answers := make([][]spec.Outcome, len(requests))
	for k, r := range requests {
		b.remaining, b.asked = b.remaining-len(r.Ys), append(b.asked, r.U)
		for _, y := range r.Ys {
			var o spec.Outcome
			for i, unit := range b.units {
				miss := r.U[i]/unit - 1
				o.Value, o.Gradient = o.Value+y[0]*miss*miss/2, append(o.Gradient, y[0]*miss/unit)
			}
			if y[0] < b.failing {
				o = spec.Outcome{Failure: errors.New("diverged")}
			}
			answers[k] = append(answers[k], o)
		}
	}
	return answers
}

// find probes at y = 1, 2 and 3, from a multiple of the minimizer.
func (b *bowl) find(t *testing.T, d spec.Description, seed uint64, start float64) (scales []float64, length float64) {
	d.Size, d.Parameters = len(b.units), []spec.Parameter{{Distribution: spec.Uniform, Min: 1, Max: 3}}
	p, err := reduced.New(method.Setup{Description: d, Space: hilbert.New(d), Options: &method.Options{Seed: seed}})
	if err != nil {
		t.Fatal(err)
	}
	p.Use(b)
	return Find(p, p.From(span.Scaled(start, b.units)), [][]float64{{-1}, {0}, {1}}, tuning.UnitSpread)
}

var mixed = []float64{3e-6, 1, 2e5, 1.5, 4e-6}

// matches reports that scales are powers of two, in about the proportion of some units.
func matches(scales, units []float64) bool {
	if len(scales) != len(units) || slices.ContainsFunc(scales, func(s float64) bool { return s != math.Exp2(math.Round(math.Log2(s))) }) {
		return false
	}
	ratios := floats.DivTo(make([]float64, len(units)), scales, units)
	return floats.Max(ratios) < tuning.UnitSpread*floats.Min(ratios)
}

func TestMixedUnitsAreFound(t *testing.T) {
	for seed := range uint64(5) {
		for _, start := range []float64{0, 0.5, 1, -20} {
			for _, failing := range []float64{0, 1.5} {
				b := &bowl{units: mixed, failing: failing, remaining: 1000}
				if scales, _ := b.find(t, spec.Description{}, seed, start); !matches(scales, mixed) {
					t.Errorf("seed %d, from %v and failing below %v: the scales are %.2g", seed, start, failing, scales)
				}
			}
		}
	}
}

// From 0 the gradient changes by its own size on the way to the minimizer.
func TestLikeUnitsGetALengthButNoScales(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e9} {
		b := &bowl{units: span.Scaled(unit, []float64{1, 1.5, 0.8}), remaining: 1000}
		scales, length := b.find(t, spec.Description{}, 0, 0)
		if ratio := length / span.Norm(b.units); scales != nil || !(ratio > 0.5 && ratio < 2) {
			t.Errorf("the unit %v gives the scales %v and the length %v", unit, scales, length)
		}
	}
}

func TestProbesStayWithinTheBounds(t *testing.T) {
	d := spec.Description{Lower: make([]float64, len(mixed)), Upper: span.Scaled(2, mixed)}
	for seed := range uint64(5) {
		b := &bowl{units: mixed, remaining: 1000}
		if scales, _ := b.find(t, d, seed, 0); !matches(scales, mixed) {
			t.Errorf("seed %d: the scales are %.2g", seed, scales)
		}
		for _, u := range b.asked {
			if floats.Min(u) < 0 || floats.Min(span.Sum(d.Upper, -1, u)) < 0 {
				t.Errorf("seed %d: a probe was at %v", seed, u)
			}
		}
	}
}

func TestWithoutAnAnswerTheScalesStay(t *testing.T) {
	given := []float64{1, 2, 4, 8, 16}
	for _, b := range []*bowl{{units: mixed, remaining: 2}, {units: mixed, remaining: 1000, failing: 9}} {
		if scales, length := b.find(t, spec.Description{Scales: given}, 0, 0); !slices.Equal(scales, given) || length != 0 {
			t.Errorf("the scales are %v, and the length is %v", scales, length)
		}
	}
}

func TestTheWidthsOfFiniteBoundsSuggestScales(t *testing.T) {
	of := func(upper ...float64) ([]float64, bool) {
		return OfBounds(spec.Description{Size: len(upper), Lower: span.Scaled(-1, upper), Upper: upper})
	}
	if scales, ok := of(mixed...); !ok || !matches(scales, mixed) || scales[1] != scales[3] {
		t.Errorf("mixed widths give %v, %t", scales, ok)
	}
	if scales, ok := of(5, 7, 0); !ok || scales != nil {
		t.Errorf("like widths and a fixed entry give %v, %t", scales, ok)
	}
	if scales, ok := of(1, math.Inf(1)); ok {
		t.Errorf("an infinite width gives %v", scales)
	}
}
