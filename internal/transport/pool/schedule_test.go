package pool

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

func TestAnswersComeInOrderFromSeveralReplicas(t *testing.T) {
	a, b := serve(t, 2, nil), serve(t, 3, nil)
	p := dial(t, Config{}, a.Address, b.Address)
	o := p.run(5)
	for _, count := range []int{0, 1, 7, 500} {
		wiretest.Verify(t, o, count)
	}
	states, err := o.States(t.Context(), wiretest.U, wiretest.Ys(3))
	if err != nil || !slices.Equal(states[2], []float64{-1, 0, 1}) {
		t.Errorf("got the states %v, %v", states, err)
	}
	if solves(t, a) == 0 || solves(t, b) == 0 || o.Retries() != 0 || p.metric("replica_evaluations_total") != 511 {
		t.Errorf("%d and %d solves, %d retries, %v counted", solves(t, a), solves(t, b), o.Retries(), p.metric("replica_evaluations_total"))
	}
	if faults, err := testutil.GatherAndLint(p.registry); err != nil || len(faults) > 0 {
		t.Errorf("the metrics break conventions: %v, %v", faults, err)
	}
}

func TestARunMayHaveManyRequestsOpen(t *testing.T) {
	o := dial(t, Config{}, serve(t, 2, nil).Address, serve(t, 1, nil).Address).run(3)
	var requests sync.WaitGroup
	for range 300 {
		requests.Go(func() { wiretest.Verify(t, o, 2) })
	}
	requests.Wait()
}

func TestWorkWaitsInThePoolForAFreeSlot(t *testing.T) {
	gate := wiretest.NewGate()
	a, b := serve(t, 1, gate.Hold), serve(t, 3, gate.Hold)
	p := dial(t, Config{}, a.Address, b.Address)
	o := p.run(4)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 10) })
	gate.Await(t, 4)
	if o.Capacity() != 4 || p.metric("busy_slots") != 4 || p.metric("waiting_evaluations") != 6 {
		t.Errorf("capacity %d, %v busy, %v waiting", o.Capacity(), p.metric("busy_slots"), p.metric("waiting_evaluations"))
	}
	gate.Open()
	wait()
	p.await("busy_slots", 0)
}

func TestCheapSolvesShareACall(t *testing.T) {
	s := serve(t, 2, nil)
	wiretest.Verify(t, dial(t, Config{}, s.Address).run(2), 5000)
	if calls := wiretest.Metric(t, s.Metrics, "sglscv_oracle_requests_total", "Evaluate"); calls > 1000 {
		t.Errorf("5000 solves took %v calls", calls)
	}
}

func TestGroupSize(t *testing.T) {
	for name, test := range map[string]struct {
		solve                          time.Duration
		size, batch, left, slots, want int
	}{
		"not yet timed":       {0, 81, 100, 100, 2, 1},
		"long":                {time.Hour, 81, 100, 100, 2, 1},
		"cheap, an even part": {10 * time.Microsecond, 81, 100, 100, 4, 25},
		"cheap, the last":     {10 * time.Microsecond, 81, 100, 25, 4, 25},
		"middling":            {5 * time.Millisecond, 81, 100, 100, 2, 6},
		"middling, the tail":  {5 * time.Millisecond, 81, 100, 4, 2, 2},
		"a dear control":      {5 * time.Millisecond, 15_000, 100, 100, 2, 12},
		"under 4 MiB":         {time.Microsecond, 50_000, 100, 100, 1, 6},
		"huge":                {time.Microsecond, 1_000_000, 100, 100, 1, 1},
	} {
		j := &job{u: make([]float64, test.size), ys: wiretest.Ys(test.batch), queue: make([]int, test.left)}
		if got := groupSize(j, replicaSet{slots: test.slots}, member{stats: new(stats), pace: &pace{solve: test.solve}}); got != test.want {
			t.Errorf("%s: got %d, want %d", name, got, test.want)
		}
	}
}

func TestGroupsEndTogether(t *testing.T) {
	m, began := member{stats: new(stats), pace: &pace{solve: time.Millisecond}}, time.Now()
	j := &job{u: make([]float64, 81), ys: wiretest.Ys(32), queue: make([]int, 16)}
	j.flying = []*call{{member: m, group: make([]int, 16), began: began}}
	for elapsed, want := range map[time.Duration]int{0: 16, 8 * time.Millisecond: 12, time.Second: 8} {
		if got := groupSize(j, replicaSet{slots: 2, now: began.Add(elapsed)}, m); got != want {
			t.Errorf("%v into the other slot's 16 solves: got %d of the last 16, want %d", elapsed, got, want)
		}
	}
}

func TestAStragglerIsCopiedAndCancelled(t *testing.T) {
	gate := wiretest.NewGate()
	stuck, good := serve(t, 1, gate.Hold), serve(t, 1, func(context.Context, float64, []float64) error {
		wiretest.Eventually(t, "the other has its solve", func() bool { _, most, _ := gate.Counts(); return most > 0 })
		return nil
	})
	p := dial(t, Config{}, stuck.Address, good.Address)
	o := p.run(2)
	wiretest.Verify(t, o, 20)
	gate.Await(t, 0)
	if solves(t, good) != 20 || o.Hedges() != 1 || p.metric("hedges_total") != 1 || o.Retries() != 0 {
		t.Errorf("%d solves on the good replica, %d hedges, %d retries", solves(t, good), o.Hedges(), o.Retries())
	}
}

func TestASlowReplicaIsAvoidedCopiedAndNotCounted(t *testing.T) {
	slow, fast := serve(t, 1, wiretest.NewGate().Hold), serve(t, 1, nil)
	p := dial(t, Config{}, slow.Address, fast.Address)
	o := p.run(2)
	// With these times nothing is overdue before the test's end.
	p.setSolveTime(o, slow.Address, 10*time.Hour)
	p.setSolveTime(o, fast.Address, time.Hour)
	if got := o.Capacity(); got != 1 {
		t.Errorf("the capacity is %d, want 1", got)
	}
	wiretest.Verify(t, o, 1)
	if o.Hedges() != 0 {
		t.Error("a lone solve went to the slow replica")
	}
	wiretest.Verify(t, o, 2)
	if o.Hedges() != 1 {
		t.Errorf("got %d hedges, want 1", o.Hedges())
	}
}

func TestEqualReplicasAreNotHedged(t *testing.T) {
	gate := wiretest.NewGate()
	a, b := serve(t, 1, gate.Hold), serve(t, 1, gate.Hold)
	p := dial(t, Config{}, a.Address, b.Address)
	o := p.run(2)
	p.setSolveTime(o, a.Address, time.Hour)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 1) })
	gate.Await(t, 1)
	time.Sleep(100 * time.Millisecond)
	gate.Open()
	if wait(); o.Hedges() != 0 {
		t.Errorf("got %d hedges", o.Hedges())
	}
}

func TestDeadlineFollowsTheSolves(t *testing.T) {
	for _, test := range []struct {
		fixed, slowest time.Duration
		timeouts       int
		want           time.Duration
	}{
		{0, 0, 0, 24 * time.Hour},
		{0, time.Microsecond, 0, time.Minute},
		{0, time.Hour, 0, 20 * time.Hour},
		{0, time.Hour, 2, 320 * time.Hour},
		{0, time.Hour, 64, 100 * 365 * 24 * time.Hour},
		{time.Second, time.Hour, 2, time.Second},
	} {
		p := &Pool{config: Config{SolveTimeout: test.fixed, minDeadline: time.Minute}}
		j := &job{run: &Oracle{slowest: test.slowest}, samples: []sample{{timedOutOn: make([]*stats, test.timeouts)}}}
		if got := p.deadline(j, []int{0}); got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestALateRunGetsItsShareOfTheSlots(t *testing.T) {
	var held [2]atomic.Int32
	release := make(chan struct{})
	model := func(name string, run int) oracle.Model {
		m := wiretest.NewModel(func(context.Context, float64, []float64) error {
			held[run].Add(1)
			defer held[run].Add(-1)
			select {
			case <-release:
			case <-t.Context().Done():
			}
			return nil
		})
		m.Description.Name = name
		return m
	}
	p := dial(t, Config{}, wiretest.Serve(t, oracle.Options{Workers: 4}, model("shift", 0), model("late", 1)).Address)
	early := p.run(4)
	p.setSolveTime(early, p.config.Addresses[0], time.Hour) // so that solves are not grouped
	holds := func(first, second int32) {
		t.Helper()
		wiretest.Eventually(t, "the slots are shared", func() bool { return held[0].Load() == first && held[1].Load() == second })
	}
	waitEarly := inBackground(t, func() { wiretest.Verify(t, early, 100) })
	holds(4, 0)
	waitLate := inBackground(t, func() { wiretest.Verify(t, p.Oracle("late"), 10) })
	p.await("waiting_evaluations", 106)
	release <- struct{}{}
	holds(3, 1)
	release <- struct{}{}
	holds(2, 2)
	close(release)
	waitEarly()
	waitLate()
}

func TestARunKeepsItsSlotBetweenRounds(t *testing.T) {
	now := time.Now()
	quick, slow := &Oracle{paused: now, used: time.Second}, &Oracle{jobs: make([]*job, 1), used: time.Hour}
	p := &Pool{runs: []*Oracle{quick, slow}}
	c := replicaSet{run: slow, members: []member{{replica: &replica{replicaInfo: replicaInfo{slots: 1}}, stats: new(stats)}}, slots: 1, typical: 10 * time.Second, now: now}
	if p.hasRoom(c) || p.wakeup != now.Add(time.Second) {
		t.Errorf("the slot is not held for a tenth of a solve, but for %v", p.wakeup.Sub(now))
	}
	quick.used = 2 * time.Hour
	if !p.hasRoom(c) {
		t.Error("the slot is held for a run that has had more")
	}
	quick.used, c.now = 0, p.wakeup
	if !p.hasRoom(c) {
		t.Error("the slot is held for a run that does not return")
	}
}

func TestCancellingKeepsFinishedSolvesAndStopsTheRest(t *testing.T) {
	gate := wiretest.NewGate()
	s := serve(t, 1, func(ctx context.Context, y float64, gradient []float64) error {
		if y < 1 {
			return nil
		}
		return gate.Hold(ctx, y, gradient)
	})
	p := dial(t, Config{}, s.Address)
	o := p.run(1)
	ctx, cancel := context.WithCancel(t.Context())
	inBackground(t, func() { gate.Await(t, 1); cancel() })
	var delivered []int
	err := o.Stream(ctx, wiretest.U, wiretest.Ys(5), spec.Abort, func(i int, _ spec.Outcome) { delivered = append(delivered, i) })
	if !errors.Is(err, context.Canceled) || !slices.Equal(delivered, []int{0}) || o.Retries() != 0 {
		t.Errorf("got %v, delivered %v, %d retries", err, delivered, o.Retries())
	}
	gate.Await(t, 0)
	p.await("busy_slots", 0)
}

func TestClosingThePoolEndsItsRuns(t *testing.T) {
	gate := wiretest.NewGate()
	p := dial(t, Config{}, serve(t, 1, gate.Hold).Address)
	inBackground(t, func() { gate.Await(t, 1); p.Close() })
	if _, err := p.run(1).Evaluate(t.Context(), wiretest.U, wiretest.Ys(2)); !errors.Is(err, errClosed) {
		t.Errorf("got %v", err)
	}
}

func TestAMillionNodesPass(t *testing.T) {
	if testing.Short() {
		t.Skip("moves 150 MB")
	}
	const side, size = 1000, 1000 * 1000
	model := wiretest.NewModel(nil)
	d := &model.Description
	d.Size, d.Mass = size, &spec.Matrix{RowStart: make([]int32, 1, size+1), Columns: make([]int32, 0, 7*size), Values: make([]float64, 0, 7*size)}
	for i := range int32(size) {
		for _, j := range []int32{i - side - 1, i - side, i - 1, i, i + 1, i + side, i + side + 1} {
			if j >= 0 && j < size {
				d.Mass.Columns, d.Mass.Values = append(d.Mass.Columns, j), append(d.Mass.Values, 1/float64(1+8*max(i-j, j-i)))
			}
		}
		d.Mass.RowStart = append(d.Mass.RowStart, int32(len(d.Mass.Values)))
		d.Nodes = append(d.Nodes, [2]float64{float64(i % side), float64(i / side)})
		if i+side+1 < size {
			d.Triangles = append(d.Triangles, [3]int32{i, i + 1, i + side + 1}, [3]int32{i, i + side + 1, i + side})
		}
	}
	o := dial(t, Config{silence: time.Minute}, wiretest.Serve(t, oracle.Options{Workers: 1}, model).Address).run(1)
	got, _ := o.Describe(t.Context())
	if !slices.Equal(got.Mass.Values, d.Mass.Values) || !slices.Equal(got.Nodes, d.Nodes) || !slices.Equal(got.Triangles, d.Triangles) {
		t.Error("the description changed on its way")
	}
	evaluations, err := o.Evaluate(t.Context(), make([]float64, size), wiretest.Ys(3))
	if err != nil || evaluations[2].Gradient[size-1] != 2 {
		t.Errorf("got a wrong gradient, or %v", err)
	}
}
