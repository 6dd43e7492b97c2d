package run

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

func TestAFailureIsNotJournaled(t *testing.T) {
	dir := t.TempDir()
	attempt := func(fails func(y int) bool) int64 {
		var solves atomic.Int64
		model := wiretest.NewModel(func(_ context.Context, y float64, _ []float64) error {
			if solves.Add(1); fails(int(y)) {
				return errors.New("diverged")
			}
			return nil
		})
		o := &journaledOracle{
			oracle: oracle.Local(model, 2), description: model.Description,
			journal: openJournal(dir, model.Description, 0), started: time.Now().Add(-time.Hour),
		}
		defer func() { _ = o.journal.close() }()
		o.beginRound(1)
		wiretest.VerifyAttempt(t, o, 12, fails, "diverged")
		return solves.Load()
	}
	attempt(func(y int) bool { return y%4 == 0 })
	if solves := attempt(func(int) bool { return false }); solves != 3 {
		t.Errorf("the mended solver solved %d, want the 3 that had failed", solves)
	}
}

func TestTheJournalKeepsLevelsApart(t *testing.T) {
	dir, model := t.TempDir(), wiretest.NewLeveled(nil)
	var solves atomic.Int64
	model.Before = func(context.Context, int) error { solves.Add(1); return nil }
	coarseSolves := func(count int) int64 {
		o := &journaledOracle{
			oracle: oracle.Local(model, 2), description: model.Description, levels: spec.LevelsDigest(model.Description),
			journal: openJournal(dir, model.Description, 0), started: time.Now().Add(-time.Hour),
		}
		defer func() { _ = o.journal.close() }()
		o.beginRound(1)
		for _, level := range []int{2, 0, 1} {
			wiretest.VerifyLevel(t, o, level, count)
		}
		return solves.Swap(0)
	}
	coarseSolves(5)
	if got := coarseSolves(6); got != 2 {
		t.Errorf("%d coarse solves, want the new y on two levels", got)
	}
	model.Description.Levels[0].Cost = 0.4
	if got := coarseSolves(6); got != 12 {
		t.Errorf("%d coarse solves after the levels changed, want all 12", got)
	}
}

func TestACostlyJournalIsSkippedOnlyJustAfterACheckpoint(t *testing.T) {
	for age, want := range map[time.Duration]int{-time.Hour: 0, maxUnsaved: 1} {
		for _, o := range []*journaledOracle{{expected: time.Hour}, {writeTime: time.Hour}} {
			o.journal = openJournal(t.TempDir(), spec.Description{Size: 3}, 0)
			o.started, o.savedAt = time.Now(), time.Now().Add(-age)
			must(0, errors.Join(o.keep(&sampleKeys{}, nil, spec.Evaluation{Gradient: make([]float64, 3)}), o.journal.close()))
			if o.kept != want {
				t.Errorf("%v after a checkpoint, %d solves were journaled, want %d", age, o.kept, want)
			}
		}
	}
}

func TestRoundsBeforeTheJournalRepeatWithItsCapacity(t *testing.T) {
	dir := t.TempDir()
	j := openJournal(dir, spec.Description{}, 0)
	must(0, errors.Join(j.append(entry{round: 5, capacity: 8}), j.append(entry{round: 6, capacity: 3, key: 1}), j.close()))
	j = openJournal(dir, spec.Description{}, 2)
	for round, want := range map[int]int{3: 8, 5: 8, 6: 3, 7: 0} {
		if got := j.capacityOf(round); got != want {
			t.Errorf("round %d has the capacity %d, want %d", round, got, want)
		}
	}
}

func TestALongJournalBringsTheCheckpointForward(t *testing.T) {
	r := &Run{oracle: &journaledOracle{savedWriteTime: time.Hour}, saveCost: time.Minute, savedAt: time.Now()}
	for journaling, want := range map[time.Duration]bool{time.Minute: false, 3 * time.Minute: true} {
		r.oracle.writeTime = time.Hour + journaling
		if r.checkpointDue() != want {
			t.Errorf("after %v of journal, a checkpoint of a minute is due: %v", journaling, !want)
		}
	}
}
