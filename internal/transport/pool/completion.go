package pool

import (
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
	c.isolating = c.isolating && !c.isolated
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
			if j.run.canary == nil {
				j.run.canary = newCanary(j, i)
			}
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
	if results[0].fault == none || results[0].fault.answered() && !unwanted {
		c.noteAnswer()
		j.run.answered = now
	}
	switch {
	case trouble != nil:
		p.distrust(c, *trouble, now)
	case results[0].fault == none:
		c.record(solve, now)
		c.backoff = 0
		if c.maxGroup == len(c.group) {
			c.maxGroup++
		}
		j.run.noteTime(j.level, solve)
	case c.abandoned && solve > 2*c.solve && j.samples[c.group[0]].done:
		c.record(solve, now) // it lost to its copy, and would have taken at least this long
	}
	for _, other := range j.flying {
		if !slices.ContainsFunc(other.group, func(i int) bool { return !j.samples[i].done }) {
			other.abandon()
		}
	}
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
			stats.backOff(now, p.config.maxBackoff)
		}
	}
}
