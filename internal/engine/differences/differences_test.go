package differences_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/differences"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// model has the cost Σ y exp(xᵢ) - 2xᵢ in x = u/unit, for y uniform on [0.5, 1.5],
// so that the minimizer of the mean is x = log 2. It prints so many digits.
type model struct {
	description spec.Description
	units       []float64
	digits      int
	offset      float64
	before      func(u, y []float64) error
	solves      atomic.Int64
}

func newModel(digits int, units ...float64) *model {
	return &model{units: units, digits: digits, description: spec.Description{
		Size: len(units), ValuesOnly: true,
		Parameters: []spec.Parameter{{Name: "y", Distribution: spec.Uniform, Min: 0.5, Max: 1.5}},
	}}
}

func (m *model) Describe() spec.Description { return m.description }

func (m *model) Evaluate(_ context.Context, u, y, _ []float64) (float64, error) {
	m.solves.Add(1)
	if m.before != nil {
		if err := m.before(u, y); err != nil {
			return 0, err
		}
	}
	cost := m.offset
	for i, unit := range m.units {
		if d := &m.description; d.Lower != nil && (u[i] < d.Lower[i] || u[i] > d.Upper[i]) {
			return 0, errors.New("outside the bounds")
		}
		cost += y[0]*math.Exp(u[i]/unit) - 2*u[i]/unit
	}
	return strconv.ParseFloat(strconv.FormatFloat(cost, 'g', m.digits, 64), 64)
}

// gradientError is the largest over the free entries and a few y, in the units of x.
func (m *model) gradientError(t *testing.T, x float64) float64 {
	t.Helper()
	u := make([]float64, len(m.units))
	for i, unit := range m.units {
		u[i] = x * unit
	}
	o := differences.New(oracle.Local(m, 2), m.description)
	solves, err := o.Tune(t.Context(), u, 0, 1e6, 0)
	if err != nil || solves != int(m.solves.Load()) {
		t.Fatalf("%d solves are counted and %d made: %v", solves, m.solves.Load(), err)
	}
	ys := [][]float64{{0.61}, {0.93}, {1.17}, {1.44}}
	answers, err := o.Evaluate(t.Context(), u, ys)
	if err != nil {
		t.Fatal(err)
	}
	worst := 0.0
	for s, answer := range answers {
		for i, unit := range m.units {
			worst = max(worst, math.Abs(answer.Gradient[i]*unit-(ys[s][0]*math.Exp(x)-2)))
		}
	}
	return worst
}

// No central difference does better than about ε^(2/3), for an error ε in the cost.
// Below 1e-9 the search for a step ends.
func TestTheStepsSuitTheNoiseInAnyUnits(t *testing.T) {
	for _, digits := range []int{17, 10, 6, 4} {
		for _, units := range [][]float64{{1}, {1, 1, 1}, {1e-3, 1e4}, {1e-6, 1e-6}} {
			for _, x := range []float64{0, 1e-4, 0.7} {
				best := max(math.Pow(10, float64(1-digits)*2/3), 1e-9)
				if got := newModel(digits, units...).gradientError(t, x); !(got < 3*best) {
					t.Errorf("%d digits, units %v, at %v: the error is %.1e, and %.1e can be had", digits, units, x, got, best)
				}
			}
		}
	}
}

func TestALargeConstantInTheCostIsOnlyNoise(t *testing.T) {
	m := newModel(17, 1, 1)
	m.offset = 1e9 // which rounds to 1e-7
	if got := m.gradientError(t, 0.5); !(got < 6e-5) {
		t.Errorf("the error is %.1e", got)
	}
}

func TestNoSolveLeavesTheBounds(t *testing.T) {
	for _, x := range []float64{0, 1e-9, 0.005, 0.01} {
		m := newModel(8, 1, 50)
		m.description.Lower, m.description.Upper = []float64{0, 0}, []float64{0.01, 0.5}
		m.before = func(u, _ []float64) error {
			if u[0] < 0 || u[0] > 0.01 || u[1] < 0 || u[1] > 0.5 {
				t.Errorf("a solve at %v", u)
			}
			return nil
		}
		if got := m.gradientError(t, x); !(got < 1e-3) {
			t.Errorf("at %v the error is %.1e", x, got)
		}
	}
}

func TestNoiseBeyondTheToleranceIsNamed(t *testing.T) {
	for digits, noisy := range map[int]bool{4: true, 12: false} {
		m := newModel(digits, 1)
		o := differences.New(oracle.Local(m, 1), m.description)
		_, err := o.Tune(t.Context(), []float64{0.7}, 0, 1e6, 1e-4)
		if notes := strings.Join(o.Notes(), "\n"); err != nil || strings.Contains(notes, "more than the tolerance") != noisy {
			t.Errorf("%d digits: %s, %v", digits, notes, err)
		}
	}
}

func TestAnEntryWithNoEffectIsNamed(t *testing.T) {
	m := newModel(17, 1, math.Inf(1))
	r, err := engine.Minimize(t.Context(), oracle.Local(m, 1), engine.Settings{MaxEvaluations: 300})
	if !strings.Contains(strings.Join(r.Notes, "\n"), "entries [2] of u") {
		t.Errorf("the notes are %q: %v", r.Notes, err)
	}
}

func TestAGivenNoiseIsNotMeasured(t *testing.T) {
	m := newModel(6, 1)
	m.description.Noise = 3e-6
	if got := m.gradientError(t, 0.7); !(got < 1e-3) || m.solves.Load() > 1+4+4*3 {
		t.Errorf("the error is %.1e after %d solves", got, m.solves.Load())
	}
}

func TestARunCountsEverySolveAndFindsTheMinimizer(t *testing.T) {
	for digits, tolerance := range map[int]float64{17: 1e-7, 6: 1e-3} {
		m := newModel(digits, 1, 1, 1, 1)
		// The second entry ends at its bound, and the last is fixed.
		m.description.Lower, m.description.Upper = []float64{-3, -3, -3, 0.2}, []float64{3, 0.5, 3, 0.2}
		r, err := engine.Minimize(t.Context(), oracle.Local(m, 2), engine.Settings{Tolerance: tolerance})
		if err != nil || r.Status != engine.Converged || r.Evaluations != int(m.solves.Load()) {
			t.Fatalf("%s, with %d evaluations for %d solves: %v", r.Status, r.Evaluations, m.solves.Load(), err)
		}
		for i, want := range []float64{math.Ln2, 0.5, math.Ln2, 0.2} {
			if !(math.Abs(r.Control[i]-want) < 2*tolerance) {
				t.Errorf("%d digits: the control is %v", digits, r.Control)
			}
		}
		if !strings.Contains(strings.Join(r.Notes, "\n"), "each gradient takes 7 solves") {
			t.Errorf("the notes are %q", r.Notes)
		}
	}
}

func TestTheBudgetBoundsTheSolves(t *testing.T) {
	for _, method := range []string{"auto", "sgd"} {
		for _, budget := range []int{10, 120, 150, 333, 1000} {
			m := newModel(17, 1, 1)
			settings := engine.Settings{Method: method, MaxEvaluations: budget}
			if method == "sgd" {
				settings.Step = "0.1"
			}
			r, err := engine.Minimize(t.Context(), oracle.Local(m, 1), settings)
			if refused := errors.Is(err, spec.ErrBadInput); refused != (budget == 10) || !refused && err != nil {
				t.Errorf("%s with %d: %v", method, budget, err)
			}
			if solves := int(m.solves.Load()); solves > budget || solves != r.Evaluations {
				t.Errorf("%s with %d: %d solves and %d evaluations", method, budget, solves, r.Evaluations)
			}
		}
	}
}

func TestOneGradientKeepsEveryWorkerBusy(t *testing.T) {
	m := newModel(17, 1, 1, 1)
	o := differences.New(oracle.Local(m, 7), m.description)
	u := []float64{1, 1, 1}
	if _, err := o.Tune(t.Context(), u, 0, 1e6, 0); err != nil {
		t.Fatal(err)
	}
	var arrived atomic.Int64
	all := make(chan struct{})
	m.before = func(_, _ []float64) error {
		if arrived.Add(1) == 7 {
			close(all)
		}
		select {
		case <-all:
			return nil
		case <-time.After(time.Minute):
			return errors.New("the seven solves did not run at once")
		}
	}
	if _, err := o.Evaluate(t.Context(), u, [][]float64{{1}}); err != nil || o.Capacity() != 1 {
		t.Errorf("a capacity of %d gradients: %v", o.Capacity(), err)
	}
}

func TestAYFailsIfOneOfItsSolvesDoes(t *testing.T) {
	m := newModel(17, 1)
	m.before = func(u, y []float64) error {
		// The first y at which steps are sought fails too.
		if y[0] > 1.1 && y[0] < 1.2 || y[0] < 0.6 && u[0] > 1 {
			return errors.New("diverged")
		}
		return nil
	}
	o := differences.New(oracle.Local(m, 1), m.description)
	if _, err := o.Tune(t.Context(), []float64{1}, 0, 1e6, 0); err != nil {
		t.Fatal(err)
	}
	outcomes, err := o.Attempt(t.Context(), []float64{1}, [][]float64{{0.55}, {1}})
	if err != nil || outcomes[0].Failure == nil || outcomes[1].Failure != nil || math.Abs(outcomes[1].Gradient[0]-(math.E-2)) > 1e-9 {
		t.Errorf("got %v, %v", outcomes, err)
	}
	if _, err := o.Evaluate(t.Context(), []float64{1}, [][]float64{{0.55}}); err == nil || !strings.Contains(err.Error(), "y = [0.55]: diverged") {
		t.Errorf("got %v", err)
	}
}

func TestARunThatIsCutShortResumesWithTheSameBits(t *testing.T) {
	settings := engine.Settings{MaxEvaluations: 1500}
	settings.Batch = 1
	whole, err := engine.Minimize(t.Context(), oracle.Local(newModel(8, 1, 2), 2), settings)
	if err != nil {
		t.Fatal(err)
	}
	for cut := int64(100); cut < int64(whole.Evaluations); cut += 131 {
		ctx, cancel := context.WithCancel(t.Context())
		m, once := newModel(8, 1, 2), sync.Once{}
		m.before = func(_, _ []float64) error {
			if m.solves.Load() >= cut {
				once.Do(cancel)
			}
			return nil
		}
		var first *engine.Driver
		var stored bytes.Buffer
		saving := settings
		saving.OnRound = func(engine.Progress) error {
			if !first.CanSnapshot() {
				return nil
			}
			stored.Reset()
			return snapshot.Save(&stored, first.Snapshot)
		}
		first, _ = engine.New(ctx, oracle.Local(m, 2), saving)
		second, _ := engine.New(t.Context(), oracle.Local(newModel(8, 1, 2), 1), settings)
		_, _ = first.Run(ctx)
		if err := snapshot.Load(&stored, second.Snapshot); err != nil {
			t.Fatal(err)
		}
		if r, err := second.Run(t.Context()); err != nil || !slices.Equal(r.Control, whole.Control) || r.Evaluations != whole.Evaluations {
			t.Errorf("cut at %d: %v after %d, not %v after %d: %v", cut, r.Control, r.Evaluations, whole.Control, whole.Evaluations, err)
		}
		cancel()
	}
}
