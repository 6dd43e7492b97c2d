package pool

import (
	"fmt"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
)

// complete frees a call's slot and acts on its results.
func (p *Pool) complete(c *call, results []result) {
	j, now := c.job, time.Now()
	took := now.Sub(c.began)
	solve := took / time.Duration(len(c.group))
	c.busy--
	j.run.busy--
	j.run.used += took
	j.flying = slices.DeleteFunc(j.flying, func(other *call) bool { return other == c })
	defer j.wake()

	unwanted := c.abandoned || j.ctx.Err() != nil || p.ctx.Err() != nil
	if deadline, limited := j.ctx.Deadline(); limited && !now.Before(deadline) {
		unwanted = true // gRPC may see the caller's deadline before its context does
	}
	var trouble *result
	for k, i := range c.group {
		s, r := &j.samples[i], &results[k]
		s.copies--
		switch {
		case r.fault == none && !s.done:
			j.finish(i, spec.Outcome{Evaluation: r.Evaluation})
			c.evaluations++
			if s.kind != nil {
				p.acquit(c, s, now)
			}
		case r.fault != none && !unwanted:
			trouble = r
			c.failures++
			if !s.done {
				p.blame(c, i, *r)
			}
		}
	}
	switch {
	case trouble != nil:
		p.distrust(c, *trouble, now)
	case results[0].fault == none:
		c.record(solve, now)
		c.backoff, c.outage = 0, nil
		j.run.slowest = max(j.run.slowest, solve)
	case c.abandoned && solve > 2*c.solve && j.samples[c.group[0]].done:
		c.record(solve, now) // it lost to its copy, and would have taken at least this long
	}
	for _, other := range j.flying {
		if !slices.ContainsFunc(other.group, func(i int) bool { return !j.samples[i].done }) {
			other.abandon()
		}
	}
}

// blame notes a sample's fault, and either queues it again or gives up.
func (p *Pool) blame(c *call, i int, r result) {
	j, s := c.job, &c.job.samples[i]
	cause := fmt.Errorf("replica %v: %w", c.endpoint, r.err)
	switch {
	case r.fault == hopeless:
		j.fail(cause)
	case r.shared:
	case r.fault == invalid:
		j.reject(i, cause)
	case r.fault == lost:
		if s.losses++; s.losses >= maxLosses {
			j.failSample(i, fmt.Errorf("a replica was lost %d times while solving it; last %w", s.losses, cause))
		}
	case r.fault == failed || r.fault == timedOut || r.fault == changed:
		s.kind = nil
		switch r.fault {
		case timedOut:
			s.timeouts++
		case failed:
			s.noteFailure(c.member, j.run.failures.of(r.err))
		}
		s.failures++
		s.failedOn, s.lastFailure = append(s.failedOn, c.replica), cause
	}
	if s.done || s.copies > 0 || j.err != nil {
		return
	}
	s.requeuedFor = r.fault
	if r.fault == unsent || r.fault == unavailable || r.fault == shed {
		j.queue = append(j.queue, i)
	} else {
		j.suspects = append(j.suspects, i)
	}
}

// distrust keeps work from a replica for a while after a fault.
func (p *Pool) distrust(c *call, r result, now time.Time) {
	log := p.config.Logger.With("replica", c.String(), "reason", r.err)
	switch r.fault {
	case invalid, hopeless:
		return
	case unsent, lost, changed:
		c.via.retire(r.err)
	case unavailable:
		if c.outage == nil {
			log.Warn("replica is out of service")
		}
		c.outage = r.err
	case shed:
		if run := c.job.run; !run.wasShed {
			run.wasShed = true
			log.Warn("replica sheds load; retrying")
		}
	default:
		// Where failures are routine, only a success elsewhere shows the replica to be at fault.
		if r.fault == failed && c.job.onFailure == spec.Continue && c.backoff == 0 {
			return
		}
		if !c.backingOff(now) {
			log.Warn("a solve failed")
		}
	}
	c.backOff(now)
}

// acquit acts on the success of a y that had failed: the fault was not the y's.
func (p *Pool) acquit(c *call, s *sample, now time.Time) {
	s.kind.transient = true
	if c.job.onFailure == spec.Abort {
		return // those replicas were distrusted at once
	}
	for _, r := range s.failedOn {
		if stats := r.statsOf[c.job.run.problem]; r != c.replica && stats != nil && stats.backoff == 0 {
			p.config.Logger.Warn("a solve failed that succeeded elsewhere", "replica", r.String(), "reason", s.lastFailure)
			stats.backOff(now)
		}
	}
}
