package analysis

import (
	"context"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// heater has the states y u and 3 y u, and the cost (y u − 1)²/2 + offset + β u²/2
// for y uniform on [0, 2000]. So E[y] = 1e3 and λ = E[y²] = 4e6/3.
type heater struct {
	beta, offset      float64
	gradients, states atomic.Int64
}

func (h *heater) Describe() spec.Description {
	return spec.Description{
		Size: 1, Parameters: []spec.Parameter{{Distribution: spec.Uniform, Max: 2000}},
		StateMesh:   &spec.Mesh{Dimension: 1, Coordinates: []float64{0, 1}, Corners: 2, Cells: []int32{1, 0}},
		Annotations: spec.Annotations{Penalty: &spec.Penalty{Beta: h.beta}, Sensors: []spec.Sensor{{Point: []float64{0.25}}}},
	}
}

func (h *heater) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	h.gradients.Add(1)
	miss := y[0]*u[0] - 1
	gradient[0] = miss*y[0] + h.beta*u[0]
	return miss*miss/2 + h.offset + h.beta*u[0]*u[0]/2, nil
}

func (h *heater) State(_ context.Context, u, y, state []float64) error {
	h.states.Add(1)
	state[0], state[1] = y[0]*u[0], 3*y[0]*u[0]
	return nil
}

const lambda = 4e6 / 3.

// analyze takes the exact optimum as a run's result, with some gradients left over.
func (h *heater) analyze(t *testing.T, depth Depth, left int) Analysis {
	t.Helper()
	r := engine.Result{Status: engine.Converged, Description: h.Describe(), Settings: engine.Settings{MaxEvaluations: 100 + left}}
	u := 1e3 / (lambda + h.beta)
	r.Control, r.Objective, r.Evaluations = []float64{u}, (1-1e3*u)/2+h.offset, 100
	a := Analyze(t.Context(), oracle.Local(h, 1), &r, depth)
	if made := (Solves{int(h.states.Swap(0)), int(h.gradients.Swap(0))}); made != a.Solves || made.Gradients > left {
		t.Errorf("it made %+v with %d gradients left, and owns up to %+v", made, left, a.Solves)
	}
	return a
}

func TestAFullAnalysisMatchesClosedForms(t *testing.T) {
	h := &heater{beta: lambda / 2}
	a := h.analyze(t, Full, 1000)
	u, nominal := 1e3/(lambda+h.beta), 1e3/(1e6+h.beta)
	gain, _ := a.Gain(engine.Settings{})
	if want := (lambda + h.beta) / 2 * (u - nominal) * (u - nominal); math.Abs(gain.Value-want) > 1e-3*want {
		t.Errorf("the gain is %v, want %v", gain, want)
	}
	if want := h.beta * u * u / 2; math.Abs(a.Split.Penalty-want) > 1e-15 || math.Abs(a.Split.Misfit-(lambda*u*u/2-1e3*u+0.5)) > 1e-15 {
		t.Errorf("the split is %+v, want the penalty %v", a.Split, want)
	}
	sensor := a.State.AtSensors
	if mean, deviation := 1.5e3*u, 1.5e3*u/math.Sqrt(3); math.Abs(sensor.Mean.Values[0]/mean-1) > 0.02 || math.Abs(sensor.StdDev.Values[0]/deviation-1) > 0.02 {
		t.Errorf("the sensor reads %+v, want %v ± %v", sensor, mean, deviation)
	}
	if len(a.Notes) > 0 || a.Idle {
		t.Errorf("a sensible β gets the notes %q", a.Notes)
	}
	if a := h.analyze(t, Full, 100); a.Comparison != nil || !strings.Contains(a.Uncompared, "budget") || a.State == nil {
		t.Errorf("with a short budget: %+v", a)
	}
	if a := h.analyze(t, Basic, 1000); a.Solves != (Solves{}) || a.Split == nil {
		t.Errorf("a basic analysis: %+v", a)
	}
}

func TestATooLargeBetaIsToldFromAMisfitThatNothingRemoves(t *testing.T) {
	idle := &heater{beta: 1e14}
	if a := idle.analyze(t, State, 10); !a.Idle || len(a.Notes) != 1 || !strings.Contains(a.Notes[0], "changes almost nothing") || !strings.HasSuffix(a.Notes[0], "Try beta = 10000.") {
		t.Errorf("got %q", a.Notes)
	}
	if a := idle.analyze(t, Basic, 10); a.Idle || len(a.Notes) != 1 || !strings.Contains(a.Notes[0], "If the control changes almost nothing") {
		t.Errorf("without solves: %q", a.Notes)
	}
	if a := (&heater{beta: 1e3, offset: 1e3}).analyze(t, State, 10); a.Idle || len(a.Notes) > 0 {
		t.Errorf("a control that does all it can gets %q", a.Notes)
	}
}

func TestATooSmallBetaIsNamedOnlyIfTheRunIsStuck(t *testing.T) {
	var watch BetaWatch
	for _, figures := range [][2]float64{{math.NaN(), math.NaN()}, {1e3, 0.5}, {1, 1e-9}} {
		watch.Observe(figures[0], figures[1])
	}
	for _, c := range []struct {
		beta, estimate float64
		evaluations    int
		advised        bool
	}{{1e-3, 5, 3000, true}, {1e-3, 5, 300, false}, {1e-3, 1e-3, 3000, false}, {1e3, 5, 3000, false}, {0, 5, 3000, false}} {
		state := engine.Progress{Evaluations: c.evaluations}
		state.ErrorEstimate = c.estimate
		if advice := watch.Advice((&heater{beta: c.beta}).Describe(), state, false); strings.HasSuffix(advice, "Try beta = 10000.") != c.advised {
			t.Errorf("%+v: %q", c, advice)
		}
	}
}

func TestEachSeparatePieceOfARegionHasItsTotal(t *testing.T) {
	d := spec.Description{
		Size:        5,
		ControlMesh: &spec.Mesh{Dimension: 1, Coordinates: []float64{0, 1, 2, 3, 5}, Corners: 2, Cells: []int32{0, 1, 1, 2, 2, 3, 3, 4}},
		Annotations: spec.Annotations{Regions: []spec.Region{{Name: "wells", Entries: []int32{0, 1, 3, 4}, Weights: []float64{0.5, 0.5, 1, 1}}}},
	}
	want := []Total{{"wells", 33, 3, []float64{2.5}, 5, false}, {"wells 1", 3, 1, []float64{0.5}, 1, true}, {"wells 2", 30, 2, []float64{4}, 2, true}}
	if got := Totals(d, []float64{2, 4, 99, 10, 20}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
