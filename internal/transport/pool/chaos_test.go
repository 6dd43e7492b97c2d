package pool

import (
	"context"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

func TestEachAnswerArrivesOnceWhileReplicasComeAndGo(t *testing.T) {
	uneven := func(ctx context.Context, y float64, _ []float64) error {
		sleep(ctx, time.Duration(int(y)%3)*time.Millisecond)
		return ctx.Err()
	}
	var (
		addresses, targets []string
		cables             []*cable
	)
	for workers := 1; workers <= 4; workers++ {
		targets = append(targets, serve(t, workers, uneven).Address)
		cables = append(cables, newCable(t, "127.0.0.1:0", targets[workers-1]))
		addresses = append(addresses, cables[workers-1].address)
	}
	p := dial(t, Config{}, addresses...)
	p.await("slots", 10)

	var runs sync.WaitGroup
	over, end := context.WithCancel(t.Context())
	for run := range 3 {
		runs.Go(func() {
			o, u := p.Oracle(""), make([]float64, 3)
			for round := 0; over.Err() == nil; round++ {
				u[0] = float64(round) // the race detector sees any call that outlives its round
				seen := make([]bool, 1+(7*round+run)%40)
				count := 0
				err := o.Stream(t.Context(), u, wiretest.Ys(len(seen)), spec.Abort, func(i int, e spec.Outcome) {
					if seen[i] || e.Gradient[0] != float64(round+i) {
						t.Errorf("round %d: y = %d gave %v, after another answer: %v", round, i, e, seen[i])
					}
					seen[i] = true
					count++
				})
				if err != nil || count != len(seen) {
					t.Errorf("round %d: got %d of %d: %v", round, count, len(seen), err)
					return
				}
			}
		})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		// Waiting for progress keeps one y from meeting every break, however slow the machine.
		before := p.metric("replica_evaluations_total")
		wiretest.Eventually(t, "the runs advance", func() bool { return p.metric("replica_evaluations_total") > before+150 })
		i := random.IntN(len(cables))
		cables[i].replug(targets[i])
	}
	end()
	runs.Wait()
	if p.metric("retries_total") == 0 || p.metric("waiting_evaluations") != 0 || p.metric("busy_slots") != 0 {
		t.Errorf("%v retries, %v waiting, %v busy", p.metric("retries_total"), p.metric("waiting_evaluations"), p.metric("busy_slots"))
	}
}
