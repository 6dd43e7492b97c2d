package main

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

// spring has the cost (u - load)²/2, with the load uniform on [1, 2]. Its solver
// fails above breaksAt, so the best control is (1 + breaksAt)/2.
type spring struct{ breaksAt float64 }

func (spring) Describe() spec.Description {
	return spec.Description{
		Name: "spring", Fingerprint: "spring", Size: 1,
		Parameters: []spec.Parameter{{Name: "load", Distribution: spec.Uniform, Min: 1, Max: 2}},
	}
}

func (s spring) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	if y[0] > s.breaksAt {
		return 0, errors.New("the spring broke")
	}
	gradient[0] = u[0] - y[0]
	return gradient[0] * gradient[0] / 2, nil
}

func serveSpring(t *testing.T, breaksAt float64) string {
	return " --oracle " + wiretest.Serve(t, oracle.Options{Workers: 1}, spring{breaksAt}).Address + " "
}

func wantControl(t *testing.T, dir string, want, tolerance float64) run.Summary {
	t.Helper()
	s, u := must(run.ReadSummary(dir)), readColumn(t, filepath.Join(dir, run.ControlFile), "u")[0]
	if s.Status != engine.Converged || !(math.Abs(u-want) < 3*tolerance*want) {
		t.Errorf("%s at %v, want %v: %s", s.Status, u, want, s.Reason)
	}
	return s
}

var advice = regexp.MustCompile(`(?i)to go on:? +(optimizer .*)`)

func TestTheAdvisedCommandFinishesARunThatFailuresStopped(t *testing.T) {
	t.Parallel()
	home, solver := t.TempDir(), serveSpring(t, 1.8)
	p := launch(t, home, "optimizer run --tol 1e-2 --out out"+solver)
	p.want(1, "the spring broke", "optimizer resume out --max-failed=")
	launch(t, home, advice.FindStringSubmatch(p.stderr.String())[1]).want(0)
	v := wantControl(t, filepath.Join(home, "out"), 1.4, 1e-2).Verdict
	if f := v.Failures; v.Resumable || f == nil || math.Abs(f.Probability-0.2) > 0.08 || !strings.Contains(f.Where, "load ≥ 1.8") {
		t.Errorf("the verdict is %+v with the failures %+v", v, f)
	}

	server := " --server " + launch(t, home, "optimizer serve --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --data data"+solver).address()
	shown := launch(t, home, "optimizer submit --name first --tol 1e-2 --watch"+server).want(1, "--max-failed")
	shown = launch(t, home, advice.FindStringSubmatch(shown)[1]+" --watch"+server).want(0)
	if !strings.Contains(shown, "given that it succeeds") || advice.MatchString(shown) {
		t.Errorf("the service shows\n%s", shown)
	}
	wantControl(t, filepath.Join(home, "data", "first"), 1.4, 1e-2)
}

func TestAConvergedRunSaysWhatItCouldHaveMissed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	shown := launch(t, "", "optimizer run --tol 1e-2"+serveSpring(t, 2)+"--out", dir).want(0)
	rarest := wantControl(t, dir, 1.5, 1e-2).Verdict.Rarest
	page := string(must(os.ReadFile(filepath.Join(dir, run.ReportFile))))
	if !(rarest > 0.005) || !strings.Contains(shown, "--rarest") || !strings.Contains(page, "--rarest") || advice.MatchString(shown) {
		t.Errorf("events below %v could be missed, and the summary is\n%s", rarest, shown)
	}
	launch(t, "", "optimizer resume --rarest 0.005", dir).want(0)
	// Fewer draws than this miss such an event in more than 5 runs of 100.
	if s := wantControl(t, dir, 1.5, 1e-2); !(s.Verdict.Rarest <= 0.005) || s.Evaluations < 600 {
		t.Errorf("events below %v could be missed after %d evaluations", s.Verdict.Rarest, s.Evaluations)
	}
}

func TestResumeIsAdvisedOnlyWhereItHelps(t *testing.T) {
	t.Parallel()
	line := "optimizer run --out out" + serveSpring(t, 2)
	if shown := launch(t, "", line+"--method sgd --step 0.1 --max-evals 10").want(0); !strings.Contains(shown, "optimizer resume out --max-evals=20") {
		t.Errorf("a spent budget gets\n%s", shown)
	}
	if shown := launch(t, "", line+"--method lbfgs --quadrature gauss:2").want(0); advice.MatchString(shown) {
		t.Errorf("the minimum of a fixed rule gets\n%s", shown)
	}
}

func TestCompareLeavesOutMethodsThatWouldSolveAnotherProblem(t *testing.T) {
	t.Parallel()
	line := "optimizer compare --seeds 1 --max-evals 200 --accuracies 0.1 --out out" + serveSpring(t, 2)
	launch(t, "", line+"--risk cvar:0.5 --method auto,sgd").want(2, "--risk does not apply to the method sgd")
	launch(t, "", line+"--max-failed 0.1 --method sgd").want(2, "--max-failed does not apply")
	launch(t, "", line+"--max-failed 0.1").want(0, "leaving a method out")
	launch(t, "", line+"--rarest 0.05 --method auto,lbfgs").want(0)
}
