package auto_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

func settings(seed uint64, budget int, tolerance float64, reference []float64) engine.Settings {
	return engine.Settings{
		MaxEvaluations: budget, Tolerance: tolerance, Reference: reference,
		Options: method.Options{Seed: seed, Batch: 1},
	}
}

func minimize(t *testing.T, model spec.Model, s engine.Settings) engine.Result {
	t.Helper()
	result, err := engine.Minimize(context.Background(), oracle.Local(model, 1), s)
	if err != nil {
		t.Fatalf("seed %d: %v", s.Seed, err)
	}
	return result
}

// solveTo checks that a run converges, honestly, to the known answer.
func solveTo(t *testing.T, model spec.Model, problem separable, seed uint64, tolerance float64) engine.Result {
	t.Helper()
	reference, cost := problem.solution()
	r := minimize(t, model, settings(seed, 2000, tolerance, reference))
	if r.Status != engine.Converged || r.Error > 3*tolerance {
		t.Errorf("%s with error %g after %d evaluations", r.Status, r.Error, r.Evaluations)
	}
	if miss := math.Abs(r.Objective - cost); miss > 5*r.ObjectiveError+1e-12*math.Abs(cost) {
		t.Errorf("objective %v ± %g, want %v", r.Objective, r.ObjectiveError, cost)
	}
	return r
}

// changed is a model with another Evaluate.
type changed struct {
	spec.Model
	after func(u, gradient []float64) error
}

func (c changed) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	value, err := c.Model.Evaluate(ctx, u, y, gradient)
	return value, errors.Join(err, c.after(u, gradient))
}

func TestCostsThatAreNotQuadratic(t *testing.T) {
	for name, loss := range losses {
		t.Run(name, func(t *testing.T) {
			problem := separable{loss: loss, size: 10, beta: 1e-3, shift: 5}
			r := solveTo(t, problem, problem, 1, 1e-5)
			// Far from its minimum this loss is flat, so Newton's step overshoots.
			if name == "huber" && r.StepsUndone == 0 {
				t.Error("no step was taken back")
			}
		})
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	plain := separable{loss: losses["cosh"], size: 6, beta: 1e-2, shift: 2}
	want := solveTo(t, plain, plain, 1, 1e-5).Evaluations
	for _, units := range [][4]float64{{1e30, 1, 1, 0}, {1e-30, 1, 1, 0}, {1, 1e12, 1, 0}, {1, 1e-12, 1, 0}, {1, 1, 1e9, 0}, {1, 1, 1, 1e8}} {
		scaled := plain
		scaled.costUnit, scaled.controlUnit, scaled.parameterUnit, scaled.offset = units[0], units[1], units[2], units[3]
		if got := solveTo(t, scaled, scaled, 1, 1e-5).Evaluations; math.Abs(float64(got-want)) > 0.25*float64(want) {
			t.Errorf("units %v: %d evaluations, against %d in plain ones", units, got, want)
		}
	}
}

func TestBoundsHoldAtEveryEvaluation(t *testing.T) {
	for name, box := range map[string][2]float64{"some active": {-1, 0.5}, "all active": {5, 6}, "none active": {-50, 50}} {
		t.Run(name, func(t *testing.T) {
			problem := separable{loss: losses["cosh"], size: 8, beta: 1e-2, shift: 2}
			problem.lower, problem.upper = slices.Repeat(box[:1], 8), slices.Repeat(box[1:], 8)
			problem.lower[3], problem.upper[3] = 0.25, 0.25
			solveTo(t, changed{problem, func(u, _ []float64) error {
				for i, x := range u {
					if x < problem.lower[i] || x > problem.upper[i] {
						return spec.BadInput("u[%d] = %v is out of bounds", i, x)
					}
				}
				return nil
			}}, problem, 1, 1e-5)
		})
	}
}

func TestAnInexactSolverStillConverges(t *testing.T) {
	problem := separable{loss: losses["quadratic"], size: 10, beta: 1e-2, shift: 2}
	solveTo(t, changed{problem, func(_, gradient []float64) error {
		for i, g := range gradient {
			gradient[i] = float64(float32(g))
		}
		return nil
	}}, problem, 1, 1e-5)
}

func TestBadGradientsAreNamed(t *testing.T) {
	problem := separable{loss: losses["quadratic"], size: 4, beta: 1e-2, shift: 2}
	for want, after := range map[string]func(_, gradient []float64) error{
		"wrong sign":      func(_, g []float64) error { floats.Scale(-1, g); return nil },
		"optimizer check": func(_, g []float64) error { copy(g, []float64{1, 2, 3, 4}); return nil },
	} {
		r, err := engine.Minimize(context.Background(), oracle.Local(changed{problem, after}, 1), settings(1, 5000, 1e-4, nil))
		if err == nil || !strings.Contains(err.Error(), want) || floats.HasNaN(r.Control) {
			t.Errorf("got %s, %v and the control %v, want an error with %q", r.Status, err, r.Control, want)
		}
	}
}

func TestEveryBudgetAndBatchIsKept(t *testing.T) {
	problem := separable{loss: losses["quadratic"], size: 4, beta: 1e-2, shift: 2}
	reference, _ := problem.solution()
	for _, batch := range []int{1, 7, 32} {
		for budget := 1; budget < 200; budget += 1 + budget/6 {
			s, last := settings(1, budget, 0, reference), 0
			s.Batch = batch
			s.OnRound = func(p engine.Progress) error {
				if width := p.Evaluations - last; width < batch && budget-last > 4*batch {
					t.Errorf("a round of %d with a batch of %d", width, batch)
				}
				last = p.Evaluations
				return nil
			}
			r := minimize(t, problem, s)
			if r.Evaluations > budget || !(r.Error <= 1) || budget > 100 && (r.Error > 0.05 || r.Evaluations < budget*3/4) {
				t.Errorf("batch %d, budget %d: error %g after %d evaluations", batch, budget, r.Error, r.Evaluations)
			}
		}
	}
}

// afterWideRounds stops a run on contaminant with a batch of 64.
func afterWideRounds(t *testing.T, seed uint64, rounds int) engine.Result {
	t.Helper()
	s := settings(seed, 2000, 0, reference(t, "contaminant"))
	s.Batch, s.Multilevel = 64, engine.MultilevelOff
	s.OnRound = func(p engine.Progress) error {
		if p.Rounds == rounds {
			return engine.ErrStop
		}
		return nil
	}
	return minimize(t, load(t, "contaminant"), s)
}

// One round draws, one measures, and the third already draws at the end of the step on trial.
func TestAWideBatchIsNearTheAnswerAfterThreeRounds(t *testing.T) {
	var errors []float64
	for seed := range uint64(7) {
		r := afterWideRounds(t, seed, 3)
		if errors = append(errors, r.Error); r.Error > 0.02 || r.Evaluations != 3*64 {
			t.Errorf("seed %d: the error is %g after %d evaluations", seed, r.Error, r.Evaluations)
		}
	}
	if slices.Sort(errors); errors[3] > 5e-3 {
		t.Errorf("the errors are %.2g", errors)
	}
}

// The error at the start is no measure of that after the move, and would suggest a kink to search for.
func TestAWideBatchGainsInEveryRoundOfASmoothCost(t *testing.T) {
	for seed := range uint64(4) {
		if r := afterWideRounds(t, seed+1, 6); r.Error > 2e-5 {
			t.Errorf("seed %d: the error is %g after six rounds", seed+1, r.Error)
		}
	}
}

// A large constant in the cost makes the first guess of the control's size far too long.
func TestAWideBatchCorrectsAPresumedSize(t *testing.T) {
	model := offset{load(t, "contaminant"), 1e6}
	s := settings(0, 2000, 1e-4, reference(t, "contaminant"))
	s.Batch = 64
	if r := minimize(t, model, s); r.Status != engine.Converged || r.Error > 3e-4 {
		t.Errorf("%s with error %g after %d evaluations", r.Status, r.Error, r.Evaluations)
	}
}

// offset is a model with a constant added to its cost.
type offset struct {
	spec.Model
	by float64
}

func (o offset) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	value, err := o.Model.Evaluate(ctx, u, y, gradient)
	return value + o.by, err
}

func TestARestoreAfterEveryIterationChangesNoBit(t *testing.T) {
	bounded := separable{loss: losses["cosh"], size: 5, beta: 1e-2, shift: 2, lower: slices.Repeat([]float64{-1}, 5), upper: slices.Repeat([]float64{1}, 5)}
	for batch, model := range map[int]spec.Model{
		1:  separable{loss: losses["huber"], size: 5, beta: 1e-3, shift: 5},
		10: bounded,
		2:  load(t, "diffusion", "a=1e-4"),
		3:  load(t, "checkerboard", "cells=4"),
		40: load(t, "contaminant"),
		4: tracking(func(y []float64) float64 {
			if y[0] > 0.9 {
				return math.NaN()
			}
			return math.Abs(y[0]-0.3) + math.Exp(y[1]/2)
		}, uniform(0, 1), standardNormal),
	} {
		s := settings(3, 300, 0, nil)
		s.Batch, s.MaxFailed = batch, 0.5
		if batch == 10 {
			s.Risk = "mean-stddev:1"
		}
		want := minimize(t, model, s)
		var driver *engine.Driver
		s.OnRound = func(engine.Progress) error {
			if driver.CanSnapshot() {
				return engine.ErrStop
			}
			return nil
		}
		var file bytes.Buffer
		got := engine.Result{Status: engine.Interrupted}
		for got.Status == engine.Interrupted {
			var err error
			if driver, err = engine.New(context.Background(), oracle.Local(model, 1), s); err == nil && file.Len() > 0 {
				err = snapshot.Load(&file, driver.Snapshot)
			}
			if err == nil {
				got, err = driver.Run(context.Background())
			}
			if err != nil || snapshot.Save(&file, driver.Snapshot) != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(got.Control, want.Control) || got.ErrorEstimate != want.ErrorEstimate || !slices.Equal(got.Total, want.Total) {
			t.Errorf("batch %d: the restored run ends at %v, not %v", batch, got.Control, want.Control)
		}
	}
}

func TestAMemoryBudgetCapsTheRunAndSaysSo(t *testing.T) {
	model, s := load(t, "field20"), settings(1, 1000, 1e-4, reference(t, "field20"))
	s.MemoryBudget = 1000
	if _, err := engine.Minimize(context.Background(), oracle.Local(model, 1), s); !errors.Is(err, spec.ErrBadInput) {
		t.Errorf("a budget of 1000 bytes gave %v", err)
	}
	s.MemoryBudget = 200_000
	r := minimize(t, model, s)
	if r.Status != engine.Budget || r.Error > 3*r.ErrorEstimate || r.Error > 0.1 || !strings.Contains(strings.Join(r.Notes, " "), "memory budget caps") {
		t.Errorf("%s with error %g, estimated %g, and the notes %q", r.Status, r.Error, r.ErrorEstimate, r.Notes)
	}
}

// centred has the cost ½ (2 + y₁) |u|² + noise y₂ Σ u, whose mean is least at 0.
type centred struct {
	separable
	noise float64
}

func (c centred) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	floats.AddConst(c.noise*y[1], floats.ScaleTo(gradient, 2+y[0], u))
	return (2+y[0])*floats.Dot(u, u)/2 + c.noise*y[1]*floats.Sum(u), nil
}

func TestAZeroMinimizerEndsTheRunAndIsNamed(t *testing.T) {
	for _, noise := range []float64{0, 1} {
		for seed := range uint64(3) {
			s := settings(seed, 20_000, 1e-4, nil)
			s.Initial = []float64{1, 2, 3}
			r := minimize(t, centred{separable{size: 3}, noise}, s)
			named := r.Status == engine.Converged || strings.Contains(strings.Join(r.Notes, " "), "control is zero")
			if floats.Norm(r.Control, 2) > 1e-12 || r.Evaluations > 5000 || !named {
				t.Errorf("noise %v: %s at %v after %d evaluations, with the notes %q", noise, r.Status, r.Control, r.Evaluations, r.Notes)
			}
		}
	}
}

// wide has the cost Σ ½ exp(aᵢ·y) uᵢ² - uᵢ, with coefficients that fall like 1/j.
type wide struct{ parameters int }

func (w wide) Describe() spec.Description {
	law := spec.Parameter{Name: "y", Distribution: spec.Uniform, Min: -1, Max: 1}
	return spec.Description{Size: 10, Parameters: slices.Repeat([]spec.Parameter{law}, w.parameters)}
}

func (wide) coefficient(i, j int) float64 { return math.Sin(float64((i+1)*(j+1))) / float64(j+1) }

func (w wide) Evaluate(_ context.Context, u, y, gradient []float64) (cost float64, err error) {
	for i, x := range u {
		exponent := 0.0
		for j := range y {
			exponent += w.coefficient(i, j) * y[j]
		}
		cost, gradient[i] = cost+math.Exp(exponent)*x*x/2-x, math.Exp(exponent)*x-1
	}
	return cost, nil
}

func TestAHundredParameters(t *testing.T) {
	skipIfShort(t)
	model, minimizer := wide{100}, slices.Repeat([]float64{1}, 10)
	for i := range minimizer {
		for j := range model.parameters {
			minimizer[i] *= model.coefficient(i, j) / math.Sinh(model.coefficient(i, j))
		}
	}
	// Plain sampling would need tens of thousands of evaluations.
	if r := minimize(t, model, settings(1, 2000, 3e-3, minimizer)); r.Status != engine.Converged || r.Error > 3e-3 {
		t.Errorf("%s with error %g after %d evaluations", r.Status, r.Error, r.Evaluations)
	}
}
