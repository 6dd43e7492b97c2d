package pool

import (
	"reflect"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

func serveLeveled(t *testing.T) *wiretest.Server {
	return wiretest.Serve(t, oracle.Options{Workers: 1}, wiretest.NewLeveled(nil))
}

func TestLevelsCrossTheWire(t *testing.T) {
	p := dial(t, Config{}, serveLeveled(t).Address, serveLeveled(t).Address)
	o := p.run(2)
	d, _ := o.Describe(t.Context())
	if want := spec.CompleteLevels(wiretest.NewLeveled(nil).Description); !reflect.DeepEqual(d.Levels, want) {
		t.Errorf("got the levels %+v, want %+v", d.Levels, want)
	}
	for _, level := range []int{2, 0, 1} {
		wiretest.VerifyLevel(t, o, level, 50)
	}
	_, err := o.Level(3).Evaluate(t.Context(), wiretest.U, wiretest.Ys(1))
	wiretest.WantError(t, err, "no level 3")

	var client oraclev1.OracleServiceClient
	p.update(func() { client = p.replicas[0].link.client })
	if reply, err := client.Describe(t.Context(), &oraclev1.DescribeRequest{}); err != nil || len(reply.GetProblem().GetLevels()) > 0 {
		t.Errorf("a client that knows no levels got them: %v", err)
	}
	_, err = client.EvaluateLevel(t.Context(), &oraclev1.EvaluateLevelRequest{Level: 1, U: wiretest.U, LevelsFingerprint: "other"})
	if status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a request for other levels gave %v", err)
	}
}

func TestReplicasThatDifferInLevelsAreAllUsedWithoutThem(t *testing.T) {
	p := dial(t, Config{}, serveLeveled(t).Address, serve(t, 1, nil).Address)
	o := p.run(2)
	if d, _ := o.Describe(t.Context()); len(d.Levels) > 0 || o.Capacity() != 2 {
		t.Errorf("the run has %d levels and %d slots", len(d.Levels), o.Capacity())
	}
	p.logs.Await(t, "different levels")
}

func TestAReplicaThatLosesItsLevelsIsRefused(t *testing.T) {
	plain := serve(t, 1, nil)
	c := newCable(t, "127.0.0.1:0", serveLeveled(t).Address)
	p := dial(t, Config{Wait: 300 * time.Millisecond}, c.address)
	o := p.run(1)
	wiretest.VerifyLevel(t, o, 1, 3)
	c.replug(plain.Address)
	wiretest.Eventually(t, "the replica is refused", func() bool {
		_, err := o.Level(1).Evaluate(t.Context(), wiretest.U, wiretest.Ys(1))
		if err == nil {
			t.Fatal("a server without levels answered for one")
		}
		return o.Capacity() == 0 && p.metric("slots") == 1
	})
	p.logs.Await(t, "lacks the levels")
}

func TestCoarseSolvesSayNothingOfFineOnes(t *testing.T) {
	s := serveLeveled(t)
	p := dial(t, Config{}, s.Address)
	o := p.run(1)
	wiretest.VerifyLevel(t, o, 2, 20)
	p.update(func() {
		c := p.replicasFor(o, time.Now())
		coarse := c.at(2)
		for range 5 {
			coarse.members[0].record(time.Microsecond, c.now)
		}
		for level, timed := range []bool{false, false, true} {
			j, set := newJob(t.Context(), o, task{level: level}, wiretest.U, wiretest.Ys(100), spec.Abort), c.at(level)
			if size, deadline := groupSize(j, set, set.members[0]), p.deadline(j, []int{0}); (size > 1) != timed || (deadline < untimedDeadline) != timed {
				t.Errorf("level %d gets calls of %d solves that end after %v", level, size, deadline)
			}
		}
	})
}
