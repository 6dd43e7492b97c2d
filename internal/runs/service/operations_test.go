package service

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

// remote is a fixture's oracle.
type remote struct {
	f *fixture
	*enginetest.Quadratic
}

func (r remote) Describe(ctx context.Context) (spec.Description, error) {
	for r.f.away.Load() && ctx.Err() == nil {
		time.Sleep(time.Millisecond)
	}
	d, err := r.Quadratic.Describe(ctx)
	d.Fingerprint = fmt.Sprint("edit ", r.f.edits.Load())
	return d, err
}

func (remote) Retries() int64 { return 0 }

func (r remote) Waiting() string {
	if r.f.away.Load() {
		return "a typo in line 3"
	}
	return ""
}

func TestTheSameSubmissionOfAnEditedProblemIsANewRun(t *testing.T) {
	f := start(t, t.TempDir(), false)
	f.submit("demo")
	f.wantEnd("demo", run.Budget, budget)
	f.stalled.Store(true)
	for edit := range int32(2) {
		f.edits.Store(edit + 1)
		f.submit("demo", "demo")
		f.awaitStall("demo")
	}
	f.stalled.Store(false)
	f.wantEnd("demo", run.Budget, budget)
	for range 2 {
		f.wantPhases("demo.1 budget, demo.2 cancelled, demo budget")
		for name, want := range map[string]string{"demo.1": "edit 0", "demo.2": "edit 1", "demo": "edit 2"} {
			if result := string(f.fetch(name, run.ResultFile)); !strings.Contains(result, want) {
				t.Errorf("%s is not of the %s: %s", name, want, result)
			}
		}
		f.stop()
		f = start(t, f.dir, false)
	}
}

func TestOnlyAnEndedRunIsDeleted(t *testing.T) {
	f := start(t, t.TempDir(), true)
	f.submit("a", "b")
	f.awaitStall("a")
	wiretest.WantError(t, f.Delete(t.Context(), "a"), "cancel it first")
	wiretest.WantError(t, f.Delete(t.Context(), ".."), "there is no run")
	must(f.Cancel(t.Context(), "a"))
	byHand := must(run.Open(filepath.Join(f.dir, "a")))
	wiretest.WantError(t, f.Delete(t.Context(), "a"), "in use")
	must(0, byHand.Close())

	must(0, f.Delete(t.Context(), "a"))
	f.wantPhases("b running")
	if entries := must(os.ReadDir(f.dir)); len(entries) != 2 {
		t.Errorf("the folder holds %v, want the lock and b", entries)
	}
	f.submit("a")
	f.wantPhases("b running, a running")
}

func TestASubmissionAndARunSayWhyTheyWait(t *testing.T) {
	f := start(t, t.TempDir(), true)
	f.submit("old")
	f.awaitStall("old")
	f.away.Store(true)
	var client sync.WaitGroup
	client.Go(func() { f.submit("new") })
	for _, name := range []string{"old", "new"} {
		wiretest.Eventually(t, name+" says why it waits", func() bool {
			seen, _ := f.Get(t.Context(), name)
			return seen.Waiting == "a typo in line 3"
		})
	}
	f.wantPhases("old running, new queued")
	f.away.Store(false)
	f.stalled.Store(false)
	client.Wait()
	if last := f.wantEnd("new", run.Budget, budget); last.Waiting != "" {
		t.Errorf("it has ended, and waits for %s", last.Waiting)
	}
}

func startAway(t *testing.T, dir string) *fixture {
	f := &fixture{t: t, dir: dir}
	f.away.Store(true)
	return f.open()
}

// crash returns a service on the files that a kill leaves.
func (f *fixture) crash() *fixture {
	left := f.t.TempDir()
	must(0, os.CopyFS(left, os.DirFS(f.dir)))
	f.stop()
	return startAway(f.t, left)
}

func TestARunThatKeepsCrashingTheServerIsSetAside(t *testing.T) {
	f := start(t, t.TempDir(), true)
	f.submit("guilty")
	f.awaitStall("guilty")
	f.stop()
	// It now hangs before its first solve, and so stores nothing.
	f = startAway(t, f.dir)
	for range maxCrashes {
		f.wantPhases("guilty running")
		f = f.crash()
	}
	if seen := must(f.Get(t.Context(), "guilty")); !strings.Contains(seen.Reason, "set aside") {
		t.Errorf("the reason is %q", seen.Reason)
	}
	f.away.Store(false)
	must(f.Continue(t.Context(), "guilty", run.Limits{}))
	f.wantEnd("guilty", run.Budget, budget)
}

func TestCrashesCountOnlyWithoutProgressAndSuspectsRunOneAtATime(t *testing.T) {
	f := start(t, t.TempDir(), true)
	f.submit("a", "b", "c")
	f.awaitStall("a")
	f.awaitStall("b")
	f.stop()
	for name, stored := range map[string]record{
		"a": {Crashes: suspiciousCrashes}, "b": {Crashes: suspiciousCrashes}, "c": {Crashes: maxCrashes - 1, Work: "less"},
	} {
		dir := filepath.Join(f.dir, name)
		if must(loadJob(dir)).record.Executing {
			t.Errorf("an orderly stop of %s would count as a crash", name)
		}
		stored.Phase, stored.Executing, stored.Work = run.Queued, true, cmp.Or(stored.Work, run.StoredWork(dir))
		must(0, stored.save(dir))
	}
	f = start(t, f.dir, true)
	f.wantPhases("a running, b queued, c running")
	f.stalled.Store(false)
	f.wantEnd("b", run.Budget, budget)
}
