package run

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	testBudget = 48
	testWidth  = 8
	// dearSolve is long enough for every solve to be journaled.
	dearSolve = 300 * time.Microsecond
)

var quiet = Options{CheckpointInterval: time.Hour, Log: slog.New(slog.DiscardHandler)}

func testManifest() Manifest {
	return Manifest{Settings: engine.Settings{Method: "descent", Constructor: enginetest.NewDescent, MaxEvaluations: testBudget}}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func create(dir string) *Folder { return must(Create(dir, testManifest(), false)) }

func reopen(dir string) *Folder {
	f := must(Open(dir))
	f.Manifest.Settings.Constructor = enginetest.NewDescent
	return f
}

func execute(ctx context.Context, f *Folder, oracle spec.Oracle) (summary Summary, err error) {
	defer func() { err = f.CloseAfter(err) }()
	r, err := f.Prepare(ctx, oracle, quiet)
	if err != nil {
		return Summary{}, err
	}
	return r.Execute(ctx)
}

// dear returns a slow oracle that calls at when it reaches a solve.
func dear(solve int, at func() error) *enginetest.Quadratic {
	return &enginetest.Quadratic{Replicas: testWidth, Before: func(_ context.Context, n int) error {
		time.Sleep(dearSolve)
		if n == solve {
			return at()
		}
		return nil
	}}
}

func cheap() *enginetest.Quadratic { return &enginetest.Quadratic{Replicas: testWidth} }

// killedAt returns the folder that a kill -9 leaves when it strikes during a solve.
func killedAt(t *testing.T, solve int) string {
	live, left := t.TempDir(), t.TempDir()
	must(execute(t.Context(), create(live), dear(solve, func() error { return os.CopyFS(left, os.DirFS(live)) })))
	return left
}

// interruptAt stops the run in f during a solve, as Ctrl-C does.
func interruptAt(t *testing.T, f *Folder, solve int) Summary {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	return must(execute(ctx, f, dear(solve, func() error { cancel(); return ctx.Err() })))
}

func wantUndisturbedResults(t *testing.T, dir string) {
	t.Helper()
	want := t.TempDir()
	must(execute(t.Context(), create(want), cheap()))
	for _, name := range []string{ControlFile, HistoryFile} {
		if got, want := must(os.ReadFile(filepath.Join(dir, name))), must(os.ReadFile(filepath.Join(want, name))); !bytes.Equal(got, want) {
			t.Errorf("%s differs from an undisturbed run's:\n%s\nwant\n%s", name, got, want)
		}
	}
}

func wantError(t *testing.T, err error, badInput bool, text string) {
	t.Helper()
	if err == nil || errors.Is(err, spec.ErrBadInput) != badInput || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q that is bad input: %v", err, text, badInput)
	}
}

func stored(dir, suffix string) []string {
	return must(filepath.Glob(filepath.Join(dir, checkpointDir, "*"+suffix)))
}

func edit(t *testing.T, path string, change func([]byte) []byte) {
	t.Helper()
	if err := os.WriteFile(path, change(must(os.ReadFile(path))), 0o666); err != nil {
		t.Fatal(err)
	}
}

func flipMiddleBit(data []byte) []byte {
	data[len(data)/2] ^= 1
	return data
}

func TestAKillLosesNoFinishedSolve(t *testing.T) {
	for _, solve := range []int{1, 5, 9, 30, testBudget} {
		dir, oracle := killedAt(t, solve), cheap()
		must(execute(t.Context(), reopen(dir), oracle))
		wantUndisturbedResults(t, dir)
		if want := testBudget - (solve - 1); oracle.Solves() != want {
			t.Errorf("killed during solve %d, the run needed %d more, want %d", solve, oracle.Solves(), want)
		}
		if left := stored(dir, journalSuffix); len(left) > 0 {
			t.Errorf("a finished run keeps %v", left)
		}
	}
}

func TestJournaledRoundsKeepTheirWidthWhenReplicasChange(t *testing.T) {
	oracle := &enginetest.Quadratic{Replicas: 3}
	summary := must(execute(t.Context(), reopen(killedAt(t, 21)), oracle))
	if oracle.Solves() != testBudget-20 || summary.Rounds != 3+24/3 {
		t.Errorf("%d more solves, %d rounds in all", oracle.Solves(), summary.Rounds)
	}
}

func TestADamagedJournalCostsOnlyItsDamagedSolves(t *testing.T) {
	dir, oracle := killedAt(t, 21), cheap()
	edit(t, stored(dir, journalSuffix)[0], func(data []byte) []byte { return flipMiddleBit(data)[:len(data)-5] })
	must(execute(t.Context(), reopen(dir), oracle))
	wantUndisturbedResults(t, dir)
	if want := testBudget - 20 + 2; oracle.Solves() != want {
		t.Errorf("%d more solves, want %d", oracle.Solves(), want)
	}
}

func TestInterruptionLeavesResultsAndLosesNoSolve(t *testing.T) {
	dir, oracle := t.TempDir(), cheap()
	interruptAt(t, create(dir), 21)
	summary := must(ReadSummary(dir))
	if summary.Status != engine.Interrupted || summary.Evaluations != 16 || !strings.Contains(summary.Notes[0], "keeps 4 more") {
		t.Errorf("result.json says %+v", summary)
	}
	interruptAt(t, reopen(dir), 2)
	must(execute(t.Context(), reopen(dir), oracle))
	wantUndisturbedResults(t, dir)
	if want := testBudget - 21; oracle.Solves() != want {
		t.Errorf("%d more solves, want %d", oracle.Solves(), want)
	}
}

// poisoned gives one gradient that is too short.
type poisoned struct{ *enginetest.Quadratic }

func (p poisoned) Stream(ctx context.Context, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	return p.Quadratic.Stream(ctx, u, ys, onFailure, func(i int, e spec.Outcome) {
		if p.Solves() == 12 {
			e.Gradient = e.Gradient[:1]
		}
		deliver(i, e)
	})
}

func TestABadAnswerStopsTheRunAndIsAskedForAgain(t *testing.T) {
	dir, mended := t.TempDir(), cheap()
	summary, err := execute(t.Context(), create(dir), poisoned{dear(0, nil)})
	wantError(t, err, false, "y = [")
	if summary.Status != engine.Failed || must(ReadSummary(dir)).Reason != err.Error() {
		t.Errorf("the summary is %+v", summary)
	}
	must(execute(t.Context(), reopen(dir), mended))
	wantUndisturbedResults(t, dir)
	if want := testBudget - 15; mended.Solves() != want {
		t.Errorf("%d more solves, want %d", mended.Solves(), want)
	}
}

func TestAFinishedRunIsExtended(t *testing.T) {
	dir := t.TempDir()
	f := create(dir)
	f.Manifest.Settings.Tolerance = 0.5
	if summary := must(execute(t.Context(), f, cheap())); summary.Status != engine.Converged || summary.Evaluations != 16 {
		t.Fatalf("the first part ended as %+v", summary)
	}
	idle := cheap()
	if summary := must(execute(t.Context(), reopen(dir), idle)); summary.Status != engine.Converged || idle.Solves() > 0 {
		t.Errorf("resumed as it was, it ended as %s after %d solves", summary.Status, idle.Solves())
	}

	f = reopen(dir)
	f.Manifest.Settings.MaxEvaluations = 15
	_, err := execute(t.Context(), f, cheap())
	wantError(t, err, true, "already made 16")

	// The new tolerance outlives the process that was given it.
	f = reopen(dir)
	if err := f.Manifest.ChangeLimits(Limits{Tolerance: new(0.0)}); err != nil {
		t.Fatal(err)
	}
	interruptAt(t, f, 3)
	must(execute(t.Context(), reopen(dir), cheap()))
	wantUndisturbedResults(t, dir)
}

func TestInitialAndReferenceOutliveTheirFiles(t *testing.T) {
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "u.csv")
	if err := os.WriteFile(file, []byte("u\n0.5\n1\n1.5\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	f := create(dir)
	f.Manifest.InitialFile, f.Manifest.ReferenceFile = file, file
	if first := interruptAt(t, f, 1); first.Error != 0 {
		t.Errorf("the error at the start is %v", first.Error)
	}
	if err := os.Remove(file); err != nil {
		t.Fatal(err)
	}
	if last := must(execute(t.Context(), reopen(dir), cheap())); !(last.Error > 0 && last.Error < 0.2) {
		t.Errorf("the error at the end is %v", last.Error)
	}
}

type renamed struct {
	spec.Oracle
	change func(*spec.Description)
}

func (r renamed) Describe(ctx context.Context) (spec.Description, error) {
	d, err := r.Oracle.Describe(ctx)
	r.change(&d)
	return d, err
}

func TestAnotherProblemOrOtherSettingsAreRefused(t *testing.T) {
	dir := t.TempDir()
	interruptAt(t, create(dir), 12)
	for _, change := range []func(*spec.Description){
		func(d *spec.Description) { d.Fingerprint = "quadratic-2" },
		func(d *spec.Description) { d.Size = 4 },
		func(d *spec.Description) { d.Parameters[0].Max = 2 },
	} {
		_, err := execute(t.Context(), reopen(dir), renamed{cheap(), change})
		wantError(t, err, true, "the problem has changed")
	}
	f := reopen(dir)
	f.Manifest.Settings.Seed++
	_, err := execute(t.Context(), f, cheap())
	wantError(t, err, true, "only max_evals, tol, rarest and max_failed may change")

	must(execute(t.Context(), reopen(dir), cheap()))
	wantUndisturbedResults(t, dir)
}

func TestCheckpointsWaitForManyTimesTheirCost(t *testing.T) {
	for _, c := range []struct {
		cost             time.Duration
		memorySize, want int
	}{{time.Minute, 0, 0}, {20 * time.Second, 0, 1}, {20 * time.Second, 1e9, 0}} {
		f := create(t.TempDir())
		r := must(f.Prepare(t.Context(), cheap(), Options{Log: quiet.Log}))
		r.saveCost, r.savedAt = c.cost, time.Now().Add(-30*time.Minute)
		if err := errors.Join(r.afterRound(engine.Progress{Rounds: 1, State: method.State{MemorySize: c.memorySize}}), f.Close()); err != nil || r.checkpoints.latest != c.want {
			t.Errorf("half an hour after a checkpoint, with %+v, the latest is of round %d; error %v", c, r.checkpoints.latest, err)
		}
	}
}
