package moments

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/spec"
)

// known has states whose moments are known in closed form.
type known struct {
	spec.Oracle
	capacity int
	// spoil, if not nil, may change the state of a solve, counted from 0.
	spoil  func(solve int, state []float64) ([]float64, error)
	solves int
}

var (
	control = []float64{2, 0, 0, 0, 7}
	// In turn: 2ab, a lognormal, a beta, a small spread on a large mean, a constant.
	wantMean   = []float64{2 * 2 * 300, math.Exp(0.125), 0.4, 1e9 + 2e-3, 7}
	wantStdDev = []float64{
		2 * math.Sqrt((4+1.0/3)*(90000+4)-4*90000), math.Sqrt((math.Exp(0.25) - 1) * math.Exp(0.25)), 0.2, 1e-3 / math.Sqrt(3), 0,
	}
)

func (k *known) Capacity() int { return k.capacity }

func (k *known) Describe(context.Context) (spec.Description, error) {
	return spec.Description{Size: len(control), Parameters: []spec.Parameter{
		{Distribution: spec.Uniform, Min: 1, Max: 3},
		{Distribution: spec.Normal, Mean: 300, StdDev: 2},
		{Distribution: spec.LogNormal, Sigma: 0.5},
		{Distribution: spec.Beta, Alpha: 2, Beta: 3, Max: 1},
	}}, nil
}

func (k *known) States(_ context.Context, u []float64, ys [][]float64) (states [][]float64, err error) {
	for _, y := range ys {
		state := []float64{u[0] * y[0] * y[1], y[2], y[3], 1e9 + 1e-3*y[0], u[4]}
		if k.spoil != nil {
			state, err = k.spoil(k.solves, state)
			if err != nil {
				return nil, err
			}
		}
		k.solves++
		states = append(states, state)
	}
	return states, nil
}

func compute(t *testing.T, oracle spec.Oracle, solves int, seed uint64) *Result {
	t.Helper()
	r, err := Compute(t.Context(), oracle, control, Settings{Solves: solves, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestMomentsMatchClosedForms(t *testing.T) {
	r := compute(t, &known{}, 8192, 1)
	for i := range control {
		// Plain Monte Carlo would miss the mean by 1e-2 standard deviations.
		if got := r.Mean.Values[i]; math.Abs(got-wantMean[i]) > 2e-3*wantStdDev[i] {
			t.Errorf("mean %d is %v, want %v", i, got, wantMean[i])
		}
		if got := r.StdDev.Values[i]; math.Abs(got-wantStdDev[i]) > 1e-2*wantStdDev[i] {
			t.Errorf("standard deviation %d is %v, want %v", i, got, wantStdDev[i])
		}
	}
}

func TestStandardErrorsMatchTrueErrors(t *testing.T) {
	var actual, claimed [2][3]float64
	for seed := range uint64(60) {
		r := compute(t, &known{}, 256, seed)
		for k, e := range []Estimate{r.Mean, r.StdDev} {
			for i := range actual[k] {
				actual[k][i] = math.Hypot(actual[k][i], e.Values[i]-[][]float64{wantMean, wantStdDev}[k][i])
				claimed[k][i] = math.Hypot(claimed[k][i], e.StandardErrors[i])
			}
		}
	}
	for k, name := range []string{"mean", "standard deviation"} {
		for i := range actual[k] {
			if ratio := actual[k][i] / claimed[k][i]; !(ratio > 0.7 && ratio < 1.4) {
				t.Errorf("%s %d: the true error is %.2f times the standard error", name, i, ratio)
			}
		}
	}
}

func TestResultDependsOnlyOnSettings(t *testing.T) {
	wide := &known{capacity: 13}
	a, b := compute(t, &known{}, 203, 5), compute(t, wide, 203, 5)
	if !reflect.DeepEqual(a, b) || a.Solves != 200 || wide.solves != 200 {
		t.Errorf("one solver gives %+v, and 13 give %+v in %d solves", a, b, wide.solves)
	}
	if reflect.DeepEqual(a, compute(t, wide, 203, 6)) {
		t.Error("the seed changes nothing")
	}
}

func TestFailureKeepsTheSolvesBeforeIt(t *testing.T) {
	for text, spoil := range map[string]func([]float64) ([]float64, error){
		"entry 1 of the state is NaN": func(z []float64) ([]float64, error) { z[1] = math.NaN(); return z, nil },
		"has 2 entries, expected 5":   func(z []float64) ([]float64, error) { return z[:2], nil },
		"out of licences":             func([]float64) ([]float64, error) { return nil, errors.New("out of licences") },
	} {
		oracle := &known{spoil: func(solve int, z []float64) ([]float64, error) {
			if solve == 35 {
				return spoil(z)
			}
			return z, nil
		}}
		r, err := Compute(t.Context(), oracle, control, Settings{Solves: 128})
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
		if want := compute(t, &known{}, 32, 0); !reflect.DeepEqual(r, want) {
			t.Errorf("%s: got %+v, want %+v", text, r, want)
		}
	}
}

func TestBadInput(t *testing.T) {
	for text, c := range map[string]struct {
		oracle spec.Oracle
		u      []float64
		solves int
	}{
		"does not give states":  {&enginetest.Quadratic{}, control[:3], 64},
		"must be from 16":       {&known{}, control, 15},
		"2 entries, expected 5": {&known{}, control[:2], 64},
	} {
		r, err := Compute(t.Context(), c.oracle, c.u, Settings{Solves: c.solves})
		if r != nil || !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want bad input with %q", err, text)
		}
	}
}
