package pool

import (
	"context"
	"slices"
	"sync"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

const (
	// minFailures is how often a y must fail, besides failing on every replica.
	minFailures = 3
	// A y is under suspicion once so many replicas were lost while solving it, is
	// then kept apart from others like it, and in the end is given up.
	suspiciousLosses = 2
	isolationLosses  = 3
	maxLosses        = 5
)

// task is what is wanted for each y.
type task struct {
	kind  wire.Kind
	level int
}

// job is one u with its ys.
type job struct {
	ctx context.Context
	run *Oracle
	// answerSize is the length of a gradient or a state.
	answerSize int
	task
	u         []float64
	ys        [][]float64
	onFailure spec.OnFailure
	// progress wakes the caller when there is something to hand over.
	progress chan struct{}
	calls    sync.WaitGroup

	// The rest is under the pool's lock.
	samples []sample
	// queue holds the samples that wait for a slot. suspects holds those that
	// wait again after a fault: they go first and alone, to find the one to blame.
	queue, suspects []int
	flying          []*call
	answers         []answer
	remaining       int
	// err ends the job once its open calls have, so that their solves are not lost.
	err error
}

// sample is the history of one y.
type sample struct {
	done bool
	// copies is the number of open calls that hold it.
	copies                    int
	failures, losses, cutOffs int
	timedOutOn                []*stats
	// quarantined says that it may have hung or crashed a replica, and so must go
	// to one that is known to work.
	quarantined bool
	failedOn    []*replica
	// witnesses counts the replicas in good health on which the solver failed.
	witnesses   int
	lastFailure error
	// kind is that of the last failure; nil unless it was the solver's own.
	kind *failureKind
	// believed says that the last failure needs no retry to confirm it.
	believed    bool
	requeuedFor fault
}

type answer struct {
	index int
	spec.Outcome
}

func newJob(ctx context.Context, run *Oracle, t task, u []float64, ys [][]float64, onFailure spec.OnFailure) *job {
	d := spec.AtLevel(*run.description.Load(), t.level)
	j := &job{
		ctx: ctx, run: run, task: t, u: u, ys: ys, onFailure: onFailure, progress: make(chan struct{}, 1),
		samples: make([]sample, len(ys)), queue: make([]int, len(ys)), remaining: len(ys),
		answerSize: t.kind.Size(&d),
	}
	for i := range j.queue {
		j.queue[i] = i
	}
	return j
}

func (j *job) wake() {
	select {
	case j.progress <- struct{}{}:
	default:
	}
}

// handOver delivers the answers so far, outside the lock, and says whether the job is over.
func (j *job) handOver(deliver func(int, spec.Outcome)) (over bool, err error) {
	j.run.pool.mu.Lock()
	answers := j.answers
	j.answers = nil
	over = j.remaining == 0 || j.err != nil && len(j.flying) == 0
	if j.remaining > 0 {
		err = j.err
	}
	j.run.pool.mu.Unlock()
	for _, a := range answers {
		deliver(a.index, a.Outcome)
	}
	return over, err
}

func (j *job) active() bool { return j.err == nil && j.ctx.Err() == nil }

func (j *job) fail(err error) {
	if j.err != nil {
		return
	}
	j.err = err
	j.wake()
	if len(j.flying) > 0 {
		j.run.pool.config.Logger.Warn("stopping once the running solves have ended", "reason", err)
	}
}

func (j *job) failSample(i int, err error) { j.fail(&spec.SampleError{Y: j.ys[i], Err: err}) }

func (j *job) finish(i int, outcome spec.Outcome) {
	j.samples[i].done = true
	j.remaining--
	j.answers = append(j.answers, answer{i, outcome})
	j.wake()
}

func (s *sample) isolated() bool { return s.losses >= isolationLosses }

func (s *sample) isNewTo(m member) bool { return !slices.Contains(s.failedOn, m.replica) }

func (s *sample) failedEverywhere(c replicaSet) bool {
	return !slices.ContainsFunc(c.members, func(m member) bool { return m.outage == nil && s.isNewTo(m) })
}
