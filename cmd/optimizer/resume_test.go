package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

// killWhenFileAppears strikes as soon after that as it can, or not at all if the process is quicker.
func killWhenFileAppears(p *process, pattern string) {
	p.until(func() bool { return len(must(filepath.Glob(pattern))) > 0 })
	<-p.signal(os.Kill).done
}

func TestEveryMethodSurvivesKills(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	for _, name := range append(engine.Methods(), "lscv-variable --sampling optimal --levels 1,2,3") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			settings := " --seed 3 --batch 4 --tol 0 --max-evals 1500 --checkpoint-every 0 --method " + name + " --out"
			want, dir, tr := t.TempDir(), t.TempDir(), startTrap(t)
			launch(t, "", "optimizer run"+smallProblem+settings, want).want(0)
			resume := func() *process { return launch(t, "", "optimizer resume --checkpoint-every 0", dir) }

			killWhenFileAppears(launch(t, "", "optimizer run --oracle "+tr.address+settings, dir), filepath.Join(dir, "run.json"))
			tr.holdAt(2, resume).signal(os.Kill).want(killed)
			tr.holdAt(350, resume).signal(os.Interrupt).want(1, "interrupted")
			if s := must(run.ReadSummary(dir)); s.Status != engine.Interrupted {
				t.Errorf("after Ctrl-C the status is %s", s.Status)
			}
			wantResultsWithoutNaN(t, dir)
			tr.holdAt(100, resume).signal(os.Kill).want(killed)
			for _, file := range []string{"checkpoints/*.partial", "history.csv.partial"} {
				killWhenFileAppears(launch(t, "", "optimizer resume --checkpoint-every 0"+smallProblem, dir), filepath.Join(dir, file))
			}
			resume().want(0)
			wantSameRun(t, dir, want)
		})
	}
}

func TestAKillInAWideRoundLosesNoFinishedSolve(t *testing.T) {
	t.Parallel()
	tr, dir := startTrap(t), t.TempDir()
	// Solves this dear travel one to a call, and are journaled.
	tr.delay.Store(int64(40 * time.Millisecond))
	p := tr.holdAt(11, func() *process {
		return launch(t, "", "optimizer run --method sgd --step 10 --batch 30 --max-evals 30 --metrics-listen 127.0.0.1:0 --oracle "+tr.address+" --out", dir)
	})
	url, tenReceived := p.metricsURL(), fmt.Sprintf("sglscv_run_evaluations_total{run=%q} 10\n", filepath.Base(dir))
	p.until(func() bool { return strings.Contains(scrape(url), tenReceived) })
	p.signal(os.Kill).want(killed)
	tr.delay.Store(0)
	launch(t, "", "optimizer resume", dir).want(0)
	if solves := tr.solves.Load(); solves != 30 {
		t.Errorf("30 evaluations took %d solves", solves)
	}
}

func TestResumeFindsItsProblemFromAnywhereAndRefusesAnother(t *testing.T) {
	t.Parallel()
	home, want := t.TempDir(), t.TempDir()
	file, dir := filepath.Join(home, "mine.yaml"), filepath.Join(home, "out")
	original := must(os.ReadFile(testdataPath("problems/contaminant.yaml")))
	must(0, os.WriteFile(file, original, 0o666))
	line := "optimizer run --problem mine.yaml --set cells=4 --method sgd --step 10 --max-evals "
	launch(t, home, line+"100 --out", want).want(0)
	launch(t, home, line+"20 --out out").want(0)
	launch(t, "", "optimizer resume --max-evals 40", dir).want(0, "evaluations=20")
	launch(t, "", "optimizer resume --max-evals 39", dir).want(2, "already made 40")
	launch(t, "", "optimizer resume --set cells=5", dir).want(2, "the problem has changed")

	must(0, os.WriteFile(file, append(original, "\nbounds: {max: 1}\n"...), 0o666))
	launch(t, "", "optimizer resume --max-evals 60", dir).want(2, "the problem has changed")
	serve := "oracle serve --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --set cells=4 --problem"
	launch(t, "", "optimizer resume --max-evals 60 --oracle "+launch(t, "", serve, file).address(), dir).want(2, "fingerprint")

	must(0, os.WriteFile(file, original, 0o666))
	launch(t, "", "optimizer resume --max-evals 60 --oracle "+launch(t, "", serve, file).address(), dir).want(0)
	must(0, os.Remove(file))
	launch(t, "", "optimizer resume --max-evals 100", dir).want(0)
	wantSameRun(t, dir, want)
}

func TestARunThatNeverReachedItsOracleIsResumedOrStartedAgain(t *testing.T) {
	t.Parallel()
	// This listener never answers.
	silent, tr := wiretest.Listen(t, "127.0.0.1:0").Addr().String(), startTrap(t)
	const line = "optimizer run --method sgd --step 10 --max-evals 5 --out out --oracle "
	for _, next := range []string{"optimizer resume out --oracle ", line} {
		home := t.TempDir()
		launch(t, home, line+silent+" --oracle-wait 50ms").want(1, "optimizer resume out")
		launch(t, home, next+tr.address).want(0, "evaluations=5")
	}
}

func TestAConvergedRunIsExtendedToATighterTolerance(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	launch(t, "", "optimizer run"+smallProblem+"--tol 1e-2 --out", dir).want(0)
	first := must(run.ReadSummary(dir))
	launch(t, "", "optimizer resume --tol 1e-5", dir).want(0)
	second := must(run.ReadSummary(dir))
	if first.Status != engine.Converged || second.Status != engine.Converged || second.Evaluations <= first.Evaluations || !(second.ErrorEstimate <= 1e-5) {
		t.Errorf("first %+v\nthen %+v", first, second)
	}
}

// The folders in testdata/fixtures were written by earlier versions, and must
// open for good: never change their run.json or checkpoint. Running this test
// with -update makes a missing one, and renews extended.csv after a deliberate
// change to a method.
func TestStoredRunsStillOpen(t *testing.T) {
	t.Parallel()
	const fixtures = "testdata/fixtures"
	for _, name := range engine.Methods() {
		if _, err := os.Stat(filepath.Join(fixtures, name)); err != nil && *update {
			makeFixture(t, name, filepath.Join(fixtures, name))
		} else if err != nil {
			t.Errorf("%s has no fixture; run this test with -update", name)
		}
	}
	for _, fixture := range must(filepath.Glob(fixtures + "/*")) {
		if _, migrated := migratedRuns[filepath.Base(fixture)]; migrated {
			continue
		}
		dir := t.TempDir()
		must(0, os.CopyFS(dir, os.DirFS(fixture)))
		for _, step := range []struct{ flags, expected string }{{"", "stored.csv"}, {"--max-evals 1500", "extended.csv"}} {
			launch(t, "", "optimizer resume "+step.flags, dir).want(0, "resuming from a checkpoint")
			control, expected := filepath.Join(dir, run.ControlFile), filepath.Join(fixture, step.expected)
			if *update && step.flags != "" {
				must(0, os.WriteFile(expected, must(os.ReadFile(control)), 0o666))
			}
			// Other CPUs round differently.
			got, want := readColumn(t, control, "u"), readColumn(t, expected, "u")
			if distance := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(distance < 1e-7) {
				t.Errorf("the control is %.1e away from %s", distance, expected)
			}
		}
	}
}

func makeFixture(t *testing.T, name, fixture string) {
	dir := t.TempDir()
	launch(t, "", "optimizer run --problem contaminant --set cells=3 --seed 1 --batch 4 --tol 0 --max-evals 1000 "+
		"--memory-budget 1GiB --checkpoint-every 1h --method "+name+" --out", dir).want(0)
	checkpoints := must(filepath.Glob(filepath.Join(dir, "checkpoints", "*.checkpoint")))
	last := filepath.Join("checkpoints", filepath.Base(checkpoints[len(checkpoints)-1]))
	must(0, os.MkdirAll(filepath.Join(fixture, "checkpoints"), 0o777))
	for from, to := range map[string]string{"run.json": "run.json", last: last, run.ControlFile: "stored.csv"} {
		must(0, os.WriteFile(filepath.Join(fixture, to), must(os.ReadFile(filepath.Join(dir, from))), 0o666))
	}
}
