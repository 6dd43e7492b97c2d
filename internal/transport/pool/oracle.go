package pool

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// Oracle is one run's share of a pool: a spec.Oracle, Parallel, Streamer,
// Attempter, Leveled and StateOracle. Its first Describe fixes the fingerprint for the whole run.
type Oracle struct {
	wire.StreamFunc
	pool *Pool
	// describing is held while description is being fetched.
	describing      chan struct{}
	description     atomic.Pointer[spec.Description]
	retries, hedges atomic.Int64

	// The rest is under the pool's lock.
	problem identity
	// levels is the replicas' fingerprint of the description's levels. Once the
	// run usesLevels, a replica with others is of no use to it.
	levels     string
	usesLevels bool
	// refused holds the fingerprint of each replica that has been refused.
	refused map[endpoint]string
	// busy is the number of slots held, and used the slot time had so far.
	busy int
	used time.Duration
	// jobs are the open ones, oldest first, and paused is when the last one ended.
	jobs    []*job
	outage  delay
	paused  time.Time
	wasShed bool
	// slowest is the longest solve so far, and finestTimed the finest level of any.
	slowest     time.Duration
	finestTimed int
	// canary is nil until a solve has succeeded, and checks counts its open calls.
	canary *canary
	checks int
	// answered is when a solver last replied, and overdue is the wait since then.
	answered time.Time
	overdue  delay
	// failures is what retries have shown about each kind of solver failure.
	failures failureKinds
}

// Oracle begins a run on the named problem, or for an empty name on the
// replicas' only one. The replicas that are up at the start must agree on it.
func (p *Pool) Oracle(problem string) *Oracle { return p.Resume(problem, "") }

// Resume is Oracle for a run that already has a fingerprint.
func (p *Pool) Resume(problem, fingerprint string) *Oracle {
	o := &Oracle{pool: p, problem: identity{problem, fingerprint}, describing: make(chan struct{}, 1), refused: map[endpoint]string{}, failures: failureKinds{}}
	o.StreamFunc = o.streamAt(0)
	return o
}

// Capacity is the number of gradients that the replicas can compute at once,
// not counting very slow ones. It is 0 before Describe and while none is up.
func (o *Oracle) Capacity() int {
	if o.description.Load() == nil {
		return 0
	}
	o.pool.mu.Lock()
	defer o.pool.mu.Unlock()
	return o.pool.replicasFor(o, time.Now()).capacity()
}

// Retries is the number of solves that were asked for again after a fault.
func (o *Oracle) Retries() int64 { return o.retries.Load() }

// Hedges is the number of solves that were copied to a second replica.
func (o *Oracle) Hedges() int64 { return o.hedges.Load() }

// Waiting says why the run gets no answers, or is empty if nothing is amiss.
func (o *Oracle) Waiting() string {
	o.pool.mu.Lock()
	defer o.pool.mu.Unlock()
	if !o.outage.since.IsZero() {
		return "no replica is available: " + o.pool.obstacles(o.problem, o.neededLevels())
	}
	return o.overdue.reason
}

// skip is for a replica of other problems, which may be meant or a slip in scaling.
func (o *Oracle) skip(r *replica) {
	if _, told := o.refused[r.endpoint]; !told {
		o.refused[r.endpoint] = ""
		o.pool.config.Logger.Warn("replica is of no use to this run", "replica", r.String(), "reason", r.obstacle(o.problem, o.neededLevels()))
	}
}

func (o *Oracle) refuse(r *replica, theirs offer) {
	if o.refused[r.endpoint] != theirs.fingerprint {
		o.refused[r.endpoint] = theirs.fingerprint
		o.pool.config.Logger.Warn("replica refused", "replica", r.String(), "reason", r.obstacle(o.problem, o.neededLevels()))
	}
}

func (o *Oracle) stream(ctx context.Context, t task, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	d, err := o.describeLevel(ctx, t.level)
	if err != nil {
		return err
	}
	if err := wire.CheckRequest(&d, u, ys); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil || len(ys) == 0 {
		return err
	}
	p, j := o.pool, newJob(ctx, o, t, u, ys, onFailure)
	p.update(func() { p.open(j) })
	defer func() {
		p.update(func() { p.close(j) })
		// No call may still read u once the caller has it back.
		j.calls.Wait()
		_, _ = j.handOver(deliver)
	}()
	for {
		select {
		case <-j.progress:
			if over, err := j.handOver(deliver); over {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		case <-p.ctx.Done():
			return errClosed
		}
	}
}
