package pool

import (
	"fmt"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
)

// maxLostOn keeps a message short.
const maxLostOn = 4

// blame notes a sample's fault, and either queues it again or gives up.
func (p *Pool) blame(c *call, i int, r result) {
	j, s := c.job, &c.job.samples[i]
	cause := fmt.Errorf("replica %v: %w", c.endpoint, r.err)
	// What befalls a replica that is already in doubt is no evidence against the y.
	evidence := c.trusted || !c.doubted
	switch {
	case r.fault == hopeless:
		j.fail(cause)
	case r.shared:
	case r.fault == invalid:
		j.reject(i, cause)
	case r.fault == lost || r.fault == unavailable:
		// Without a canary the y is still named in the end, but only as an error.
		if evidence || r.fault == lost && j.run.canary == nil {
			s.noteLoss(r.fault)
		}
		if s.losses >= maxLosses {
			j.rejectCrash(i, cause)
		}
	case r.fault == timedOut && evidence:
		s.timedOutOn, s.quarantined = append(s.timedOutOn, c.stats), true
		s.failedOn, s.lastFailure, s.kind = append(s.failedOn, c.replica), cause, nil
	case r.fault == cutOff:
		s.cutOffs++
		if s.cutOffs >= minFailures {
			j.failSample(i, cause)
		}
	case r.fault == failed || r.fault == changed:
		s.kind = nil
		if r.fault == failed {
			s.noteFailure(c.member, j.run.failures.of(r.err))
		}
		s.failures++
		s.failedOn, s.lastFailure = append(s.failedOn, c.replica), cause
	}
	if s.done || s.copies > 0 || j.err != nil {
		return
	}
	s.requeuedFor = r.fault
	if blameless := r.fault == unsent || r.fault == shed || r.fault == oversized || r.fault == unavailable && !evidence; blameless && !s.quarantined {
		j.queue = append(j.queue, i)
	} else {
		j.suspects = append(j.suspects, i)
	}
}

// noteLoss is quicker to suspect a y when the solver behind a replica went away,
// since that replica cannot tell a second crash from a solver that is still down.
func (s *sample) noteLoss(f fault) {
	s.losses++
	s.quarantined = s.quarantined || s.losses >= suspiciousLosses || f == unavailable
}

func (j *job) rejectCrash(i int, cause error) {
	err := fmt.Errorf("it crashes the solver: a replica was lost %d times while solving it; last %w", maxLosses, cause)
	if j.run.canary == nil {
		j.failSample(i, fmt.Errorf("%w; no other y has been solved either", err))
	} else {
		j.reject(i, err)
	}
}

// distrust keeps work from a replica for a while after a fault.
func (p *Pool) distrust(c *call, r result, now time.Time) {
	log := p.config.Logger.With("replica", c.String(), "reason", r.err)
	setOutage := func(err error) {
		if c.outage == nil {
			p.config.Logger.Warn("replica is out of service", "replica", c.String(), "reason", err)
		}
		c.outage = err
	}
	if c.trusted && (r.fault == lost || r.fault == unavailable) {
		for _, i := range c.group[:min(len(c.group), maxLostOn-len(c.lostOn))] {
			c.lostOn = append(c.lostOn, slices.Clone(c.job.ys[i]))
		}
	}
	switch r.fault {
	case invalid, hopeless:
		return
	case oversized:
		c.maxGroup = len(c.group) / 2
		return
	case unsent, lost, changed:
		c.doubted = c.doubted || r.fault == lost && c.job.samples[c.group[0]].quarantined
		c.via.retire(r.err)
	case unavailable:
		c.doubted = true
		setOutage(r.err)
	case timedOut:
		if c.doubted && !c.trusted {
			setOutage(fmt.Errorf("%w and should be restarted: %w", errHung, r.err))
		} else if !c.doubted {
			log.Warn("a solve timed out", "y", c.job.ys[c.group[0]])
		}
		c.doubted = true
	case shed:
		// It may be the size that is refused, in words that we do not know.
		if len(c.group) > 1 {
			c.maxGroup = len(c.group) / 2
		}
		if run := c.job.run; !run.wasShed {
			run.wasShed = true
			log.Warn("replica sheds load; retrying")
		}
		if c.backoff == p.config.maxBackoff && c.busy == 0 {
			setOutage(fmt.Errorf("it refuses every call (%w); if it is not overloaded, %s", r.err, sizeAdvice))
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
	c.backOff(now, p.config.maxBackoff)
}
