package main

import (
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
