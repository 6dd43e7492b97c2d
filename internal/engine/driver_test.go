package engine

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// altered is Descent with some of its behaviour replaced.
type altered struct {
	method.Method
	ask     func([]method.Request) []method.Request
	tell    func([][]spec.Evaluation) error
	state   func(*method.State)
	overlap func()
}

func (a altered) build(setup method.Setup) (_ method.Method, err error) {
	a.Method, err = enginetest.NewDescent(setup)
	return a, err
}

func (a altered) Ask(limits method.Limits) []method.Request {
	if a.ask == nil {
		return a.Method.Ask(limits)
	}
	return a.ask(a.Method.Ask(limits))
}

func (a altered) Tell(answers [][]spec.Evaluation) error {
	if a.tell == nil {
		return a.Method.Tell(answers)
	}
	return a.tell(answers)
}

func (a altered) State() method.State {
	state := a.Method.State()
	if a.state != nil {
		a.state(&state)
	}
	return state
}

func (a altered) Overlap() {
	if a.overlap != nil {
		a.overlap()
	}
}

// tampered is Quadratic with its description or its answers changed.
type tampered struct {
	enginetest.Quadratic
	describe func(*spec.Description)
	answer   func([]spec.Evaluation) []spec.Evaluation
}

func (o *tampered) Describe(ctx context.Context) (spec.Description, error) {
	d, err := o.Quadratic.Describe(ctx)
	if o.describe != nil {
		o.describe(&d)
	}
	return d, err
}

func (o *tampered) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	answers, err := o.Quadratic.Evaluate(ctx, u, ys)
	if o.answer != nil {
		answers = o.answer(answers)
	}
	return answers, err
}

func diagonalMass(d *spec.Description) {
	d.Mass = &spec.Matrix{RowStart: []int32{0, 1, 2, 3}, Columns: []int32{0, 1, 2}, Values: []float64{1, 2, 4}}
}

func mustMinimize(t *testing.T, oracle spec.Oracle, settings Settings) Result {
	t.Helper()
	if settings.Constructor == nil {
		settings.Constructor = enginetest.NewDescent
	}
	result, err := Minimize(t.Context(), oracle, settings)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestStops(t *testing.T) {
	noEstimate := func(s *method.State) { s.ErrorEstimate = math.NaN() }
	stationary := func(s *method.State) { s.Stationary = s.Iterations == 2 }
	for _, c := range []struct {
		name        string
		method      altered
		tolerance   float64
		status      Status
		evaluations int
		reason      string
	}{
		{"tolerance", altered{}, 0.25, Converged, 28, "within the tolerance"},
		{"budget, with a short last round", altered{}, 1e-9, Budget, 100, "above the tolerance"},
		{"no tolerance", altered{state: func(s *method.State) { s.ErrorEstimate = 0 }}, 0, Budget, 100, "is spent"},
		{"no estimate", altered{state: noEstimate}, 0.5, Budget, 100, "no error estimate"},
		{"stationary short of the tolerance", altered{state: stationary}, 1e-9, Budget, 14, "cannot change"},
		{"stationary within the tolerance", altered{state: stationary}, 0.5, Converged, 14, "within"},
		{"nothing fits", altered{ask: func(r []method.Request) []method.Request { return r[:len(r[0].Ys)/7] }}, 0, Budget, 98, "too few"},
	} {
		t.Run(c.name, func(t *testing.T) {
			oracle := &enginetest.Quadratic{Replicas: 7}
			r := mustMinimize(t, oracle, Settings{Constructor: c.method.build, MaxEvaluations: 100, Tolerance: c.tolerance})
			if r.Status != c.status || r.Evaluations != c.evaluations || oracle.Solves() != c.evaluations || !strings.Contains(r.Reason, c.reason) {
				t.Errorf("%s after %d evaluations and %d solves: %s", r.Status, r.Evaluations, oracle.Solves(), r.Reason)
			}
		})
	}
}

func TestAMethodCannotExceedTheBudget(t *testing.T) {
	oracle := &enginetest.Quadratic{Replicas: 4}
	greedy := altered{ask: func(r []method.Request) []method.Request { return append(r, r...) }}
	r, err := Minimize(t.Context(), oracle, Settings{Constructor: greedy.build, MaxEvaluations: 10})
	if err == nil || r.Status != Failed || oracle.Solves() != 8 {
		t.Errorf("%s after %d solves, error %v", r.Status, oracle.Solves(), err)
	}
}

func TestAGivenBatchHidesTheCapacity(t *testing.T) {
	settings := Settings{MaxEvaluations: 60, Options: method.Options{Batch: 3}}
	few, many := mustMinimize(t, &enginetest.Quadratic{Replicas: 1}, settings), mustMinimize(t, &enginetest.Quadratic{Replicas: 50}, settings)
	if few.Rounds != 20 || !slices.Equal(few.Control, many.Control) {
		t.Errorf("%d rounds to %v, against %v", few.Rounds, few.Control, many.Control)
	}
	if few.Settings.Step == "" {
		t.Error("the method's default step is not among the settings used")
	}
}

func TestRequestsAndOverlapRunAtOnce(t *testing.T) {
	var everyone sync.WaitGroup
	everyone.Add(4)
	meet := func() {
		everyone.Done()
		everyone.Wait()
	}
	oracle := &enginetest.Quadratic{Before: func(context.Context, int) error { meet(); return nil }}
	wide := altered{overlap: meet, ask: func(r []method.Request) []method.Request { return slices.Repeat(r, 3) }}
	done := make(chan error)
	go func() {
		_, err := Minimize(t.Context(), oracle, Settings{Constructor: wide.build, MaxEvaluations: 3})
		done <- err
	}()
	select {
	case err := <-done:
		if err != nil {
			t.Fatal(err)
		}
	case <-time.After(time.Minute):
		t.Fatal("the three requests and Overlap never ran together")
	}
}

func TestBadAnswersNeverReachTheMethod(t *testing.T) {
	for want, answer := range map[string]func([]spec.Evaluation) []spec.Evaluation{
		"the cost NaN":        func(e []spec.Evaluation) []spec.Evaluation { e[1].Value = math.NaN(); return e },
		"+Inf as entry 2":     func(e []spec.Evaluation) []spec.Evaluation { e[1].Gradient[2] = math.Inf(1); return e },
		"of 2 entries":        func(e []spec.Evaluation) []spec.Evaluation { e[1].Gradient = e[1].Gradient[:2]; return e },
		"1 evaluations for 2": func(e []spec.Evaluation) []spec.Evaluation { return e[:1] },
	} {
		watchful := altered{tell: func([][]spec.Evaluation) error { t.Errorf("%s: the method was told", want); return nil }}
		r, err := Minimize(t.Context(), &tampered{answer: answer}, Settings{Constructor: watchful.build, Options: method.Options{Batch: 2}})
		if r.Status != Failed || err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "y = [") {
			t.Errorf("%s: %s, %v", want, r.Status, err)
		}
	}
}

func TestPartialDerivativesAreConverted(t *testing.T) {
	settings := Settings{MaxEvaluations: 30, Options: method.Options{Batch: 3}}
	want := mustMinimize(t, &tampered{describe: diagonalMass}, settings)
	got := mustMinimize(t, &tampered{
		describe: func(d *spec.Description) { diagonalMass(d); d.PartialDerivatives = true },
		answer: func(answers []spec.Evaluation) []spec.Evaluation {
			for _, e := range answers {
				floats.Mul(e.Gradient, []float64{1, 2, 4})
			}
			return answers
		},
	}, settings)
	if !floats.EqualApprox(got.Control, want.Control, 1e-12) {
		t.Errorf("got %v, want %v", got.Control, want.Control)
	}
}

func TestTheErrorIsRelativeInTheProblemsNorm(t *testing.T) {
	still := altered{tell: func([][]spec.Evaluation) error { return nil }}
	r := mustMinimize(t, &tampered{describe: diagonalMass}, Settings{
		Constructor: still.build, MaxEvaluations: 1, Initial: []float64{1, 1, 0}, Reference: []float64{1, 1, 1},
	})
	if want := math.Sqrt(4.0 / 7); math.Abs(r.Error-want) > 1e-15 || r.History[0].Error != r.Error {
		t.Errorf("error %v and in the history %v, want %v", r.Error, r.History[0].Error, want)
	}
}

func TestLongHistoriesAreThinnedButEndWithTheResult(t *testing.T) {
	r := mustMinimize(t, &enginetest.Quadratic{}, Settings{MaxEvaluations: 60_001})
	if n := len(r.History); r.History[14_999].Evaluations != 15_000 || n > 35_000 || r.History[n-1].Evaluations != 60_001 {
		t.Errorf("%d rows, ending at %d", n, r.History[n-1].Evaluations)
	}
}

func TestCostSamplesFollowTheirLaws(t *testing.T) {
	r := mustMinimize(t, &enginetest.Quadratic{Replicas: 1000}, Settings{MaxEvaluations: 50_000})
	// E[½ (1 + y₁)] Σ i² = 10.5, times E[y₂²] at u = 0 and Var y₂ at the minimizer.
	before, after := stat.Mean(r.CostBefore, nil), stat.Mean(r.CostAfter, nil)
	if math.Abs(before/(10.5/3)-1) > 0.1 || math.Abs(after/(10.5/12)-1) > 0.1 {
		t.Errorf("mean cost %v before and %v after", before, after)
	}
	got := equallyWeighted([]weightedCost{{Value: 9, Weight: 1}, {Value: 1, Weight: 6}, {Value: 5, Weight: 0.5}, {Value: 7, Weight: 0.5}})
	if want := []float64{1, 1, 1, 7}; !slices.Equal(got, want) {
		t.Errorf("quantiles %v, want %v", got, want)
	}
}

func TestSolvesAtTheStartAreNotTakenForTheAnswers(t *testing.T) {
	start, elsewhere := []float64{0}, []float64{1}
	var costs costSamples
	for k, u := range [][]float64{elsewhere, start} {
		answers := [][]spec.Outcome{{{Evaluation: spec.Evaluation{Value: 5 - 4*u[0]}}}}
		costs.add([]method.Request{{U: u, Weights: []float64{1}}}, answers, start, 100+k)
	}
	if before, after := costs.before(), costs.after(101); !slices.Equal(before, []float64{5}) || !slices.Equal(after, []float64{1}) {
		t.Errorf("the costs are %v before and %v after", before, after)
	}
}

func TestAnAnswerThatIsNotClearlyBetterThanTheStartSaysSo(t *testing.T) {
	start, budget, loose := []float64{1, 2, 3}, Settings{MaxEvaluations: 20}, Settings{Tolerance: 0.1}
	for _, c := range []struct {
		settings   Settings
		gain       *method.Gain
		stationary bool
		want       string
	}{
		{budget, nil, false, ""},
		{budget, &method.Gain{Value: 1.5, Error: 1, Clear: true}, false, ""},
		{budget, &method.Gain{Value: 1.9, Error: 1}, false, "not clearly better than the start; a larger budget"},
		{budget, &method.Gain{Value: -3, Error: 1}, false, "not clearly better than the start; a larger budget"},
		{budget, &method.Gain{}, false, "still the start; a larger budget (--max-evals) may"},
		{budget, &method.Gain{}, true, "still the start, and a larger budget would not"},
		{loose, &method.Gain{}, false, "The start already meets the tolerance"},
		{loose, &method.Gain{Value: 1, Error: 1}, false, "show no clear improvement"},
	} {
		atStart := c.gain != nil && *c.gain == method.Gain{}
		c.settings.Initial, c.settings.Constructor = start, altered{state: func(s *method.State) {
			if s.Gain, s.Stationary = c.gain, c.stationary; atStart {
				s.Control = start
			}
		}}.build
		r := mustMinimize(t, &enginetest.Quadratic{}, c.settings)
		if notes := strings.Join(r.Notes, " "); !strings.Contains(notes, c.want) || c.want == "" && notes != "" {
			t.Errorf("%s with the gain %v noted %q, want %q", r.Status, c.gain, notes, c.want)
		}
		if atStart && (r.CostBefore != nil || len(r.CostAfter) != 1) {
			t.Errorf("an answer that is the start has the costs %v before and %v after, want only its one solve", r.CostBefore, r.CostAfter)
		}
	}
}

func TestInterruptionKeepsTheBestSoFar(t *testing.T) {
	want := mustMinimize(t, &enginetest.Quadratic{Replicas: 4}, Settings{MaxEvaluations: 8})
	ctx, cancel := context.WithCancel(t.Context())
	oracle := &enginetest.Quadratic{Replicas: 4, Before: func(ctx context.Context, solve int) error {
		if solve == 10 {
			cancel()
		}
		return ctx.Err()
	}}
	r, err := Minimize(ctx, oracle, Settings{Constructor: enginetest.NewDescent})
	if !errors.Is(err, context.Canceled) || r.Status != Interrupted || r.Evaluations != 8 || !slices.Equal(r.Control, want.Control) {
		t.Errorf("%s after %d evaluations at %v, error %v", r.Status, r.Evaluations, r.Control, err)
	}
}

func TestBadSettingsAreRefusedBeforeAnySolve(t *testing.T) {
	for want, settings := range map[string]Settings{
		"max-evals":          {MaxEvaluations: -1},
		"not -1":             {Tolerance: -1},
		"not NaN":            {Tolerance: math.NaN()},
		"batch":              {Options: method.Options{Batch: -2}},
		"memory budget":      {Options: method.Options{MemoryBudget: -1}},
		"at most --batch 12": {Options: method.Options{Batch: 100, MemoryBudget: 10_000}},
		"anisotropy":         {Options: method.Options{Anisotropy: []float64{math.NaN()}}},
		"initial control":    {Initial: []float64{1}},
		"reference control":  {Reference: []float64{1, math.NaN(), 1}},
		"is 0":               {Reference: []float64{0, 0, 0}},
		"unknown method":     {Method: "newton"},
	} {
		if settings.Method == "" {
			settings.Constructor = enginetest.NewDescent
		}
		oracle := &enginetest.Quadratic{}
		r, err := Minimize(t.Context(), oracle, settings)
		if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) || r.Status != "" || oracle.Solves() > 0 {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func BenchmarkRoundOverhead(b *testing.B) {
	_, err := Minimize(b.Context(), &enginetest.Quadratic{}, Settings{Constructor: enginetest.NewDescent, MaxEvaluations: b.N})
	if err != nil {
		b.Fatal(err)
	}
}
