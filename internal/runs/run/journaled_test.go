package run

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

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
			journal: openJournal(dir, model.Description.Size, 0), started: time.Now().Add(-time.Hour),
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
