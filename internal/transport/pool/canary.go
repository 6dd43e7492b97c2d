package pool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
)

var errHung = errors.New("it is hung")

// canary is a solve that has succeeded. When a replica hangs or crashes on a y,
// repeating this one shows which of the two is at fault.
type canary struct {
	task
	u, y []float64
}

func newCanary(j *job, i int) *canary {
	return &canary{j.task, slices.Clone(j.u), slices.Clone(j.ys[i])}
}

// checkDoubted sends the canary to the members that are in doubt.
func (p *Pool) checkDoubted(c replicaSet) {
	if c.run.canary == nil || c.run.outage.expired {
		return
	}
	for _, m := range c.members {
		if m.doubted && !m.checking && c.freeSlots(m) > 0 {
			p.check(c.run, m)
		}
	}
}

// check belongs to no round, since it may outlast several.
func (p *Pool) check(o *Oracle, m member) {
	// A known solve needs less of a margin than a new one.
	deadline := cmp.Or(p.config.SolveTimeout, max(p.config.minDeadline/6, deadlineFactor*o.slowest))
	j := newJob(p.ctx, o, o.canary.task, o.canary.u, [][]float64{o.canary.y}, spec.Continue)
	c := &call{member: m, job: j, via: m.link, group: []int{0}, began: time.Now(), deadline: deadline}
	m.busy++
	o.checks++
	m.checking = true
	c.via.calls.Go(func() {
		ctx, cancel := context.WithTimeout(p.ctx, deadline)
		defer cancel()
		r := c.send(ctx)[0]
		p.update(func() {
			m.busy--
			o.checks--
			m.checking = false
			switch {
			case p.ctx.Err() != nil:
			case r.fault.answered():
				m.noteAnswer()
			default:
				r.err = fmt.Errorf("on a solve that has succeeded before: %w", r.err)
				p.distrust(c, r, time.Now())
				if r.fault != unsent {
					m.outage = cmp.Or(m.outage, r.err)
				}
			}
		})
	})
}

// accepts reports whether m may be given the sample, or for nil a fresh one.
// Without a canary, only new work can show that a replica is sound.
func (c replicaSet) accepts(m member, s *sample) bool {
	if s != nil && s.isolated() && m.isolating {
		return false
	}
	if c.run.canary == nil {
		return true
	}
	return !m.doubted || !m.hung() && (s == nil || !s.quarantined)
}
