package auto_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

const tolerance = 1e-4

func levelSettings(seed uint64) engine.Settings {
	s := engine.Settings{Tolerance: tolerance, MaxEvaluations: 5000}
	s.Seed = seed
	return s
}

func minimizeOn(t *testing.T, model spec.Model, s engine.Settings) engine.Result {
	t.Helper()
	r, err := engine.Minimize(t.Context(), oracle.Local(model, 1), s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func notes(r engine.Result) string { return strings.Join(r.Notes, " ") }

// solveGains checks a run against the closed form.
func solveGains(t *testing.T, g gains, s engine.Settings) engine.Result {
	t.Helper()
	var cost float64
	s.Reference, cost = g.minimum()
	r := minimizeOn(t, g, s)
	t.Logf("%d evaluations, work %.0f, error %.2g: %s", r.Evaluations, r.Work, r.Error, notes(r))
	if r.Status != engine.Converged || !(r.Error < 3*tolerance) || !(math.Abs(r.Objective-cost) < 4*r.ObjectiveError) {
		t.Errorf("%s with the error %g and the objective %g ± %g, want %g", r.Status, r.Error, r.Objective, r.ObjectiveError, cost)
	}
	return r
}

func TestGoodLevelsGiveTheStatedMinimizerForLessWork(t *testing.T) {
	same := func(int, int, []float64) (float64, float64, error) { return 1, 1, nil }
	for name, g := range map[string]gains{"free": {spoil: mild}, "bounded": {spoil: mild, upper: 0.92}, "identical": {spoil: same}} {
		t.Run(name, func(t *testing.T) {
			off := levelSettings(0)
			off.Multilevel = engine.MultilevelOff
			single := solveGains(t, g, off)
			if single.Work != float64(single.Evaluations) {
				t.Errorf("without levels, the work is %g for %d evaluations", single.Work, single.Evaluations)
			}
			for seed := range uint64(3) {
				r := solveGains(t, g, levelSettings(seed))
				if r.Work > 0.7*single.Work || r.Work <= float64(r.Evaluations) || r.Mesh != nil {
					t.Errorf("the work is %g for %d evaluations, and %g on one level; the mesh's error is %v", r.Work, r.Evaluations, single.Work, r.Mesh)
				}
			}
		})
	}
}

// These levels agree with each other, so it takes a stage on the problem as stated to find them out.
func TestBadLevelsAreDropped(t *testing.T) {
	off := levelSettings(1)
	off.Multilevel = engine.MultilevelOff
	single := solveGains(t, gains{}, off)
	for name, spoil := range map[string]spoiler{
		// The model would hardly step along this entry, whose coarse minimizer is 0.2% off.
		"stiff": func(_, i int, _ []float64) (float64, float64, error) {
			if i == 0 {
				return 30, 30.06, nil
			}
			return 1, 1, nil
		},
		"soft":      func(int, int, []float64) (float64, float64, error) { return 0.3, 0.3, nil },
		"unrelated": func(_, i int, y []float64) (float64, float64, error) { return math.Exp(-y[i%parameters]), -1, nil },
		"noisy": func(_, i int, y []float64) (float64, float64, error) {
			return 1, 1 + 0.01*math.Sin(1e6*y[i%parameters]), nil
		},
		"failing": failing,
	} {
		t.Run(name, func(t *testing.T) {
			r := solveGains(t, gains{spoil: spoil}, levelSettings(1))
			if !strings.Contains(notes(r), "cheaper levels") || r.Failures != nil || r.Work > 1.3*single.Work {
				t.Errorf("the work is %g against %g, the notes are %q, and the failures %v", r.Work, single.Work, r.Notes, r.Failures)
			}
		})
	}
}

// twoLevels keeps only the cheapest of a model's levels.
type twoLevels struct{ gains }

func (l twoLevels) Describe() spec.Description {
	d := l.gains.Describe()
	d.Levels = d.Levels[1:]
	return d
}

func TestOneCheapLevelIsEnoughToSaveWork(t *testing.T) {
	g, s := gains{spoil: mild}, levelSettings(1)
	s.Reference, _ = g.minimum()
	single := minimizeOn(t, alone{g}, s)
	if r := minimizeOn(t, twoLevels{g}, s); r.Status != engine.Converged || r.Error > 2*tolerance || r.Work > single.Work/2 {
		t.Errorf("%s with the error %g after the work %g, and %g on one level: %q", r.Status, r.Error, r.Work, single.Work, r.Notes)
	}
}

func TestLevelsPayWhenRareEventsMatter(t *testing.T) {
	s := levelSettings(1)
	s.Rarest, s.Tolerance = 0.05, tolerance/100
	r := solveGains(t, gains{spoil: mild}, s)
	s.Multilevel = engine.MultilevelOff
	if single := solveGains(t, gains{spoil: mild}, s); r.Rarest > 0.05 || strings.Contains(notes(r), "dropped") || r.Work > 0.7*single.Work {
		t.Errorf("events of probability %g could have been missed after the work %g, and %g on one level: %q", r.Rarest, r.Work, single.Work, r.Notes)
	}
}

func TestCheapLevelsAloneGiveAnAnswerOnATinyBudget(t *testing.T) {
	g, s := gains{spoil: mild}, levelSettings(1)
	s.Rarest, s.MaxEvaluations = 0.05, 8
	s.Reference, _ = g.minimum()
	if r := minimizeOn(t, g, s); r.Status != engine.Budget || !(r.Error < 0.1) {
		t.Errorf("%s with the error %g: %q", r.Status, r.Error, r.Notes)
	}
}

func TestWithoutAToleranceTheFinestLevelJoinsAllTheSame(t *testing.T) {
	same := func(int, int, []float64) (float64, float64, error) { return 1, 1, nil }
	s := levelSettings(1)
	s.Tolerance, s.MaxEvaluations = 0, 60
	if r := minimizeOn(t, gains{spoil: same}, s); r.Evaluations == 0 || !(r.ErrorEstimate < 1e-3) {
		t.Errorf("%d evaluations, and the estimated error %g: %q", r.Evaluations, r.ErrorEstimate, r.Notes)
	}
}

func TestStricterLimitsNeverMakeTheAnswerWorse(t *testing.T) {
	g, s := gains{spoil: mild}, levelSettings(1)
	s.Reference, _ = g.minimum()
	s.Batch = 1
	first, saved := saveEveryRound(t, g, s)
	s.Rarest, s.Tolerance, s.MaxEvaluations = 0.01, tolerance/100, int(first.Work)+120
	r, err := resume(t, g, s, saved[len(saved)-1])
	if err != nil || r.Error > first.Error || r.Error > 4*r.ErrorEstimate {
		t.Errorf("the error went from %g to %g, estimated as %g: %v, %q", first.Error, r.Error, r.ErrorEstimate, err, r.Notes)
	}
}

// The levels' own minimizers are several times the tolerance away.
func TestRisksGiveTheStatedMinimizerForLessWork(t *testing.T) {
	for name, c := range map[string]struct {
		risk  string
		upper float64
	}{"tail": {"cvar:0.9", 0}, "deviation": {"mean-stddev:1", 0}, "entropic": {"entropic:3", 0}, "bounded": {"mean-variance:2", 0.9}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := levelSettings(1)
			s.Risk, s.Tolerance = c.risk, 1e-3
			off := s
			off.Multilevel, off.Tolerance = engine.MultilevelOff, s.Tolerance/2
			g := gains{spoil: mild, upper: c.upper}
			single := minimizeOn(t, g, off)
			s.Reference = single.Control
			var errors []float64
			for s.Seed = 1; s.Seed <= 3; s.Seed++ {
				r := minimizeOn(t, g, s)
				if errors = append(errors, r.Error); r.Status != engine.Converged || !(r.Error < 3*s.Tolerance) || r.Work > single.Work/2 || strings.Contains(notes(r), "cheaper levels") {
					t.Errorf("%s with the error %g after the work %g, and %g on one level: %q", r.Status, r.Error, r.Work, single.Work, r.Notes)
				}
				if math.Abs(r.Objective-single.Objective) > 4*math.Hypot(r.ObjectiveError, single.ObjectiveError) {
					t.Errorf("the objective is %g ± %g, and %g on one level", r.Objective, r.ObjectiveError, single.Objective)
				}
			}
			if slices.Sort(errors); errors[1] > s.Tolerance {
				t.Errorf("the errors are %.2g", errors)
			}
		})
	}
}

func TestTheBudgetBoundsTheWork(t *testing.T) {
	for _, budget := range []int{1, 3, 8, 20, 35, 50} {
		s := levelSettings(1)
		s.MaxEvaluations, s.Tolerance = budget, 1e-9
		if r := minimizeOn(t, gains{spoil: mild}, s); r.Status != engine.Budget || r.Work > float64(budget) || spec.FirstNonFinite(r.Control) >= 0 {
			t.Errorf("with a budget of %d: %s after the work %g, at %v", budget, r.Status, r.Work, r.Control)
		}
	}
}

// saveEveryRound returns a run's result and its checkpoints.
func saveEveryRound(t *testing.T, model spec.Model, s engine.Settings) (r engine.Result, saved [][]byte) {
	var driver *engine.Driver
	s.OnRound = func(engine.Progress) error {
		if !driver.CanSnapshot() {
			return nil
		}
		var b bytes.Buffer
		err := snapshot.Save(&b, driver.Snapshot)
		saved = append(saved, b.Bytes())
		return err
	}
	driver, err := engine.New(t.Context(), oracle.Local(model, 1), s)
	if err == nil {
		r, err = driver.Run(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return r, saved
}

func resume(t *testing.T, model spec.Model, s engine.Settings, saved []byte) (engine.Result, error) {
	driver, err := engine.New(t.Context(), oracle.Local(model, 3), s)
	if err == nil {
		err = snapshot.Load(bytes.NewReader(saved), driver.Snapshot)
	}
	if err != nil {
		return engine.Result{}, err
	}
	return driver.Run(t.Context())
}

// alone hides a model's levels.
type alone struct{ spec.Model }

func (a alone) Describe() spec.Description {
	d := a.Model.Describe()
	d.Levels = nil
	return d
}

func TestEveryCheckpointResumesToTheSameBits(t *testing.T) {
	s := levelSettings(2)
	s.Batch, s.Tolerance = 2, 3e-3
	for _, c := range []struct {
		gains
		risk string
	}{{gains{spoil: mild, upper: 0.92}, ""}, {gains{spoil: failing}, ""}, {gains{spoil: mild}, "mean-stddev:1"}} {
		g := c.gains
		s.Risk = c.risk
		whole, saved := saveEveryRound(t, g, s)
		for round, checkpoint := range saved {
			r, err := resume(t, g, s, checkpoint)
			if err != nil || !slices.Equal(r.Control, whole.Control) || r.Work != whole.Work || r.Objective != whole.Objective {
				t.Fatalf("from round %d: %v, work %g, %v; want %v, work %g", round+1, r.Control, r.Work, err, whole.Control, whole.Work)
			}
		}
		if _, err := resume(t, alone{g}, s, saved[3]); !errors.Is(err, spec.ErrBadInput) {
			t.Errorf("resuming without the levels gave %v", err)
		}
	}
}

func TestARunWithoutLevelsStaysWithout(t *testing.T) {
	s, g := levelSettings(2), gains{spoil: mild}
	s.Batch = 2
	whole, saved := saveEveryRound(t, alone{g}, s)
	if r, err := resume(t, g, s, saved[5]); err != nil || !slices.Equal(r.Control, whole.Control) || r.Work != whole.Work {
		t.Errorf("got %v for the work %g, %v; want %v for %g", r.Control, r.Work, err, whole.Control, whole.Work)
	}
}
