package auto_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// hingeMean is the objective of hinge.yaml, u + 100 E[max(X − u, 0)²] for X ~ N(0, 52).
func hingeMean(u float64) float64 {
	z := u / math.Sqrt(52)
	return u + 5200*((1+z*z)*distuv.UnitNormal.Survival(z)-z*distuv.UnitNormal.Prob(z))
}

func TestTheDrawsFindTheTailBeyondALimit(t *testing.T) {
	const minimizer = 20.390508
	model, converged := load(t, "hinge"), 0
	for seed := range uint64(8) {
		r := minimize(t, model, settings(seed, 6000, 1e-2, nil))
		if r.Status != engine.Converged {
			continue
		}
		converged++
		if wantConverged(t, r, minimizer); math.Abs(r.Objective-hingeMean(r.Control[0])) > 4*r.ObjectiveError {
			t.Errorf("seed %d: the objective is %g ± %g, want %g", seed, r.Objective, r.ObjectiveError, hingeMean(r.Control[0]))
		}
	}
	if converged < 7 {
		t.Errorf("%d runs of 8 converged", converged)
	}
}

func TestASmallBudgetGainsMostAndSaysHowMuch(t *testing.T) {
	model, start := load(t, "hinge"), hingeMean(0)
	var shares, claims []float64
	for seed := range uint64(9) {
		r := minimize(t, model, settings(seed, 100, 1e-2, nil))
		gain, _ := r.Improvement()
		shares, claims = append(shares, hingeMean(r.Control[0])/start), append(claims, gain/(start-hingeMean(r.Control[0])))
	}
	slices.Sort(shares)
	slices.Sort(claims)
	if shares[4] > 0.03 || shares[8] > 1 || !(claims[4] > 0.4 && claims[4] < 2.5) {
		t.Errorf("the objectives are %.2g of the start's, and the stated gains %.2g of the true ones", shares, claims)
	}
}

func TestADozenSolvesAreEnoughToLeaveAPoorStart(t *testing.T) {
	for seed := range uint64(5) {
		if r := minimize(t, bowl(func([]float64) {}), settings(seed, 12, 1e-2, []float64{12. / 13, 24. / 13, 36. / 13})); r.Error > 0.15 {
			t.Errorf("seed %d: the error is %g", seed, r.Error)
		}
	}
}

func TestMoreSolvesDoNoHarm(t *testing.T) {
	model := load(t, "inlet")
	answer := minimize(t, model, settings(0, 2000, 2e-4, nil))
	for seed := uint64(101); seed <= 103; seed++ {
		if r := minimize(t, model, settings(seed, 1500, 0, answer.Control)); answer.Status != engine.Converged || r.Error > 2e-3 {
			t.Errorf("seed %d: the error is %g", seed, r.Error)
		}
	}
}

func withRows(rows [][]float64, weights []float64, others ...spec.Parameter) spec.Description {
	return spec.Description{
		Size: 1, Parameters: append(others, spec.Parameter{Name: "row", Distribution: spec.Measured}),
		Scenarios: &spec.Scenarios{Rows: rows, Weights: weights},
	}
}

func TestARareRowCountsWithItsWeight(t *testing.T) {
	for _, p := range []float64{0.05, 0.01, 0.001} {
		model := tracking(func(y []float64) float64 { return math.Sin(y[0]) + y[1] })
		model.Description = withRows([][]float64{{1}, {100}}, []float64{1 - p, p}, standardNormal)
		for seed := range uint64(6) {
			wantConverged(t, minimize(t, model, settings(seed, 5000, 1e-4, nil)), 1+99*p)
		}
	}
}

// The worst tenth is the farthest row, so the answer is midway between the outer two, at a kink.
func TestCVaROfAFewRowsEndsAtItsKink(t *testing.T) {
	model := tracking(func(y []float64) float64 { return y[0] })
	model.Description = withRows([][]float64{{1}, {2}, {6}}, []float64{0.3, 0.4, 0.3})
	s := settings(0, 200, 1e-6, nil)
	s.Risk = "cvar:0.9"
	r := minimize(t, model, s)
	if wantConverged(t, r, 3.5); math.Abs(r.Objective-3.125) > 1e-5 {
		t.Errorf("the CVaR is %g", r.Objective)
	}
}

func TestAStationaryStartIsLeftUnlessItIsAMinimizer(t *testing.T) {
	for _, power := range []float64{2, 3} {
		model := formula{spec.Description{Size: 1, Parameters: []spec.Parameter{uniform(0.8, 1.2)}}, func(u, y, gradient []float64) float64 {
			miss := math.Pow(u[0], power) - y[0]
			gradient[0] = 2 * miss * power * math.Pow(u[0], power-1)
			return miss * miss
		}}
		for _, lower := range []float64{0, -5} {
			model.Lower, model.Upper = []float64{lower}, []float64{5}
			r := minimize(t, model, settings(0, 1000, 1e-4, nil))
			r.Control[0] = math.Abs(r.Control[0])
			wantConverged(t, r, 1)
		}
	}
}

// bowl has the cost |y u − (1, 2, 3)|² / 2, which is least at 12/13 of that target.
func bowl(change func(gradient []float64)) formula {
	return formula{spec.Description{Size: 3, Parameters: []spec.Parameter{uniform(0.5, 1.5)}}, func(u, y, gradient []float64) (cost float64) {
		for i := range u {
			miss := y[0]*u[i] - float64(i+1)
			gradient[i], cost = y[0]*miss, cost+miss*miss/2
		}
		change(gradient)
		return cost
	}}
}

func TestAStartAtTheAnswerCostsNoMoreThanAColdOne(t *testing.T) {
	model, answer := bowl(func([]float64) {}), []float64{12. / 13, 24. / 13, 36. / 13}
	for seed := range uint64(4) {
		s := settings(seed, 1000, 1e-4, nil)
		cold := minimize(t, model, s)
		s.Initial = answer
		warm := minimize(t, model, s)
		if wantConverged(t, warm, answer...); warm.Evaluations > cold.Evaluations*13/10 {
			t.Errorf("seed %d: %d evaluations, and %d from 0", seed, warm.Evaluations, cold.Evaluations)
		}
	}
}

func TestAGradientThatMissesItsCostGivesNoVerdict(t *testing.T) {
	for seed := range uint64(3) {
		r := minimize(t, bowl(func(gradient []float64) { floats.AddConst(0.05, gradient) }), settings(seed, 1000, 1e-4, nil))
		if wantNote(t, r, "does not match the cost"); r.Status == engine.Converged || !(r.ErrorEstimate > 1e-3) {
			t.Errorf("seed %d: %s with the estimated error %g", seed, r.Status, r.ErrorEstimate)
		}
	}
}

func TestASimulatorsOwnNoiseIsAveraged(t *testing.T) {
	for seed := range uint64(3) {
		// Each request has a stream of its own, since those of a round come in any order.
		var lock sync.Mutex
		asked := map[uint64]uint64{}
		model := formula{cost: func(u, y, gradient []float64) float64 {
			lock.Lock()
			defer lock.Unlock()
			request := math.Float64bits(u[0]) ^ 3*math.Float64bits(y[0])
			asked[request]++
			gradient[0] = u[0] - 3*y[0] - 0.3*rand.New(rand.NewPCG(request, seed<<32+asked[request])).NormFloat64()
			return gradient[0] * gradient[0] / 2
		}}
		model.Description = withRows([][]float64{{0.9}, {1}, {1.1}}, nil)
		wantConverged(t, minimize(t, model, settings(seed, 5000, 1e-2, nil)), 3)
	}
}

func TestACostWithNothingToGainIsNamed(t *testing.T) {
	r := minimize(t, tracking(func(y []float64) float64 { return y[0] }, standardNormal), settings(0, 1000, 1e-4, nil))
	if wantNote(t, r, "best control is zero"); math.Abs(r.Control[0]) > 1e-9 || r.Evaluations > 300 {
		t.Errorf("the control is %v after %d evaluations", r.Control, r.Evaluations)
	}
	flat := formula{spec.Description{Size: 3, Parameters: []spec.Parameter{standardNormal}}, func(_, y, gradient []float64) float64 {
		clear(gradient)
		return y[0]
	}}
	wantNote(t, minimize(t, flat, settings(0, 1000, 1e-4, nil)), "does not depend on the control")
}

// The corners of the mesh have no gradient, and stay on their bound all the same.
func TestAControlThatNeverPaysConvergesAtItsBound(t *testing.T) {
	model := loadText(t, `
mesh: {cells: 48}
parameters: [{name: a, distribution: uniform, min: 0, max: 1}, {name: b, distribution: uniform, min: 0, max: 1}]
equation: {diffusion: 0.5 + a, source: exp(-(x1 - b)^2), control: -1}
objective: {target: 10, beta: 1e-4}
bounds: {min: 0}
`)
	for _, levels := range []string{engine.MultilevelAuto, engine.MultilevelOff} {
		s := settings(1, 500, 1e-4, nil)
		s.Multilevel = levels
		if r := minimize(t, model, s); r.Status != engine.Converged || floats.Max(r.Control) != 0 {
			t.Errorf("with levels %s: %s, with entries up to %g", levels, r.Status, floats.Max(r.Control))
		}
	}
}

// evaluateOnly is an Oracle that cannot report failures one by one.
type evaluateOnly struct{ spec.Oracle }

func TestMaxFailedHoldsWithoutGradients(t *testing.T) {
	model := formula{spec.Description{Size: 1, ValuesOnly: true, Parameters: []spec.Parameter{uniform(0, 1)}}, func(u, y, _ []float64) float64 {
		if y[0] > 0.9 {
			return math.NaN()
		}
		return (u[0] - y[0]) * (u[0] - y[0])
	}}
	s := settings(0, 5000, 1e-2, nil)
	if _, err := engine.Minimize(t.Context(), evaluateOnly{oracle.Local(model, 1)}, s); err == nil || !strings.Contains(err.Error(), "--max-failed") {
		t.Errorf("without consent: %v", err)
	}
	s.MaxFailed = 0.3
	r, err := engine.Minimize(t.Context(), evaluateOnly{oracle.Local(model, 1)}, s)
	if wantConverged(t, r, 0.45); err != nil {
		t.Error(err)
	}
}

func TestACancelledRunAsksForNothingMore(t *testing.T) {
	for _, cut := range []int{1, 5, 20, 45, 90, 200} {
		ctx, cancel := context.WithCancel(t.Context())
		solves := 0
		r, _ := engine.Minimize(ctx, oracle.Local(changed{load(t, "hinge"), func(_, _ []float64) error {
			if solves++; solves == cut {
				cancel()
			}
			return nil
		}}, 1), settings(0, 5000, 1e-4, nil))
		if cancel(); r.Status != engine.Interrupted || solves > cut+1 {
			t.Errorf("cancelled at solve %d: %s after %d", cut, r.Status, solves)
		}
	}
}
