package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/runs/run"
)

// migratedRuns are the fixtures of auto that the first release stored, with their
// problems. testdata/migrated has that release's history.csv of each, and each
// problem's minimizer on a tensor Gauss rule, by lbfgs or, with bounds, gd.
var migratedRuns = map[string]string{
	"auto":             "contaminant",
	"auto-first-round": "contaminant",
	"auto-probing":     "contaminant",
	"auto-converged":   "contaminant",
	"auto-bounded":     "bounded.yaml",
	"auto-normal":      "normal.yaml",
}

func TestTheFirstReleasesRunsOfAutoOpenWholeAndConverge(t *testing.T) {
	t.Parallel()
	const tolerance = 1e-4
	home := must(filepath.Abs("testdata/migrated"))
	for name, problem := range migratedRuns {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, fixture := t.TempDir(), filepath.Join("testdata/fixtures", name)
			must(0, os.CopyFS(dir, os.DirFS(fixture)))
			source, set, minimizer := problem, []string{"cells=3"}, filepath.Join(home, problem+".minimizer.csv")
			if problem != "contaminant" {
				source = filepath.Join(home, problem)
			}
			resume := func(flags string) run.Summary {
				launch(t, "", "optimizer resume --report basic --set cells=3 "+flags+" --problem", source, dir).want(0, "resuming from a checkpoint")
				return must(run.ReadSummary(dir))
			}
			history, control := filepath.Join(home, name+".history.csv"), filepath.Join(dir, run.ControlFile)
			wantHistory := func(columns ...string) {
				t.Helper()
				for _, column := range columns {
					got, want := readColumn(t, filepath.Join(dir, run.HistoryFile), column), readColumn(t, history, column)
					if len(got) < len(want) || !slices.Equal(got[:len(want)], want) {
						t.Errorf("the history has the %s %v, want %v", column, got, want)
					}
				}
			}

			counts := readColumn(t, history, "evaluations")
			sizes := readColumn(t, history, "memory_size")
			spent, kept := int(counts[len(counts)-1]), int(sizes[len(sizes)-1])
			if s := resume("--max-evals " + strconv.Itoa(spent)); s.Evaluations != spent || s.MemorySize != kept || s.Status != engine.Budget {
				t.Errorf("opened as %s with %d of %d gradients stored, want an unconfirmed run with %d of %d", s.Status, s.MemorySize, s.Evaluations, kept, spent)
			}
			if got, want := readColumn(t, control, "u"), readColumn(t, filepath.Join(fixture, "stored.csv"), "u"); !slices.Equal(got, want) {
				t.Errorf("opened with the control %v, want %v", got, want)
			}
			wantHistory("evaluations", "objective", "iterations", "memory_size")

			s := resume("--max-evals 10000 --tol " + strconv.FormatFloat(tolerance, 'g', -1, 64))
			wantHistory("evaluations", "objective")
			space, best := hilbert.New(must(pde.Load(source, set)).Describe()), readColumn(t, minimizer, "u")
			if distance := space.Distance(readColumn(t, control, "u"), best) / space.Norm(best); s.Status != engine.Converged || !(distance < 3*tolerance) || s.Evaluations <= spent {
				t.Errorf("%s after %d evaluations, %.1e from the minimizer: %s", s.Status, s.Evaluations, distance, s.Reason)
			}
		})
	}
}

// testdata/format2 has runs of auto on contaminant that ended on their budgets: on
// one level, on several, and on several with a risk. Never change them.
func TestRunsOfAutoInTheSecondFormatOpenWholeAndConverge(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ cells, risk string }{"one": {"3", "mean"}, "levels": {"48", "mean"}, "risk": {"48", "cvar:0.9"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, other, fixture := t.TempDir(), t.TempDir(), filepath.Join("testdata/format2", name)
			must(0, os.CopyFS(dir, os.DirFS(fixture)))
			control := func(dir string) []float64 { return readColumn(t, filepath.Join(dir, run.ControlFile), "u") }
			launch(t, "", "optimizer resume --report basic", dir).want(0, "resuming from a checkpoint")
			if !slices.Equal(control(dir), readColumn(t, filepath.Join(fixture, "stored.csv"), "u")) {
				t.Error("the run opened with another control")
			}
			if bytes.Contains(must(os.ReadFile(filepath.Join(dir, "report.html"))), []byte("is the initial one")) {
				t.Error("the report overlooks the work on cheaper levels")
			}

			const tolerance = 2e-3
			flags := fmt.Sprintf(" --report basic --max-evals 10000 --tol %g", tolerance)
			launch(t, "", "optimizer resume"+flags, dir).want(0, "resuming from a checkpoint")
			launch(t, "", "optimizer run --problem contaminant --multilevel off --set cells="+c.cells+" --risk "+c.risk+flags+" --out", other).want(0)
			s, space := must(run.ReadSummary(dir)), hilbert.New(must(pde.Load("contaminant", []string{"cells=" + c.cells})).Describe())
			if distance := space.Distance(control(dir), control(other)) / space.Norm(control(other)); s.Status != engine.Converged || !(distance < 3*tolerance) {
				t.Errorf("%s, %.1e from a new run's answer: %s", s.Status, distance, s.Reason)
			}
		})
	}
}

// The runs in testdata/format2 that have a stored.json had nothing left to do when the second format's
// release wrote that file as their result.json.
func TestFinishedRunsInTheSecondFormatKeepTheirResultsAndGoOn(t *testing.T) {
	t.Parallel()
	for _, stored := range must(filepath.Glob("testdata/format2/*/stored.json")) {
		fixture := filepath.Dir(stored)
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			t.Parallel()
			dir, other := t.TempDir(), t.TempDir()
			must(0, os.CopyFS(dir, os.DirFS(fixture)))
			must(0, os.Rename(filepath.Join(dir, "stored.json"), filepath.Join(dir, run.ResultFile)))
			control := func(dir string) []float64 { return readColumn(t, filepath.Join(dir, run.ControlFile), "u") }
			resume := func(flags string, values ...any) run.Summary {
				launch(t, "", "optimizer resume --report basic "+fmt.Sprintf(flags, values...), dir).want(0, "resuming from a checkpoint")
				return must(run.ReadSummary(dir))
			}
			digest := func(s run.Summary) string {
				s.Seconds = run.Seconds{}
				return fmt.Sprintf("%s %q %q %v %v %v %v %v", s.Status, s.Reason, s.Notes, s.Figures, s.Verdict.Rarest, s.Improvement, len(s.Sensitivity), s.MeshError != nil)
			}
			then, now, answer := must(run.ReadSummary(dir)), resume(""), readColumn(t, filepath.Join(fixture, "stored.csv"), "u")
			if digest(now) != digest(then) || !slices.Equal(control(dir), answer) {
				t.Errorf("the run opened as\n%s\nwant the same control and\n%s", digest(now), digest(then))
			}
			if then.MeshError != nil && !(math.Abs(float64(now.MeshError.Estimate/then.MeshError.Estimate)-1) < 1e-6) {
				t.Errorf("the mesh's error is %v, want %v", now.MeshError, then.MeshError)
			}

			// A few more solves must not make the answer worse, and leave it in the present format.
			const tolerance = 1e-3
			if s := resume("--tol 1e-9 --max-evals %d", int(then.Work)+10); then.ErrorEstimate.Known() && !(s.ErrorEstimate <= then.ErrorEstimate) {
				t.Errorf("the estimated error rose from %v to %v", then.ErrorEstimate, s.ErrorEstimate)
			}
			s := resume("--max-evals 10000 --tol %g", tolerance)
			launch(t, "", fmt.Sprintf("optimizer run --report basic --problem contaminant --multilevel off --tol %g --set %s --risk %s --out",
				tolerance, s.Source.Set[0], cmp.Or(s.Settings.Risk, "mean")), other).want(0)
			space := hilbert.New(must(pde.Load("contaminant", s.Source.Set)).Describe())
			if distance := space.Distance(control(dir), control(other)) / space.Norm(control(other)); s.Status != engine.Converged || !(distance < 3*tolerance) {
				t.Errorf("%s, %.1e from a new run's answer: %s", s.Status, distance, s.Reason)
			}
		})
	}
}
