package pool

import (
	"fmt"
	"slices"
	"time"
)

const (
	// longWait outlasts a node's reboot or a rollout.
	longWait = 10 * time.Minute
	// shortWait is for faults that seldom mend themselves.
	shortWait = 30 * time.Second
	reminder  = time.Minute
)

// delay is a time in which a run gets no answers.
type delay struct {
	since, reported time.Time
	reason          string
	expired         bool
}

// patience is how long a run goes on with no replica. It is short after a
// mistyped address, and for a hung process, which nobody restarts since it looks
// healthy. That one still has time to end a solve a hundred times the slowest.
func (p *Pool) patience(o *Oracle) time.Duration {
	recovering := func(r *replica) bool {
		s := r.statsOf[o.problem]
		return p.counts(r) && (r.state != up || s == nil || !s.hung())
	}
	switch {
	case p.config.Wait > 0:
		return p.config.Wait
	case !p.reached:
		return shortWait
	case len(p.replicas) > 0 && !slices.ContainsFunc(p.replicas, recovering):
		return min(max(shortWait, 100*o.slowest), longWait)
	}
	return longWait
}

// awaitReplica tells the user now and then that a run has no replica. It returns
// when to call it again, or an error once the run has waited long enough.
func (p *Pool) awaitReplica(o *Oracle, now time.Time) (time.Time, error) {
	d, wait := &o.outage, p.patience(o)
	if d.since.IsZero() {
		d.since = now
	}
	left := wait - now.Sub(d.since)
	if left <= 0 {
		return time.Time{}, fmt.Errorf("no replica was available for %v (see --oracle-wait): %s", wait, p.obstacles(o.problem, o.neededLevels()))
	}
	if now.Sub(d.reported) >= reminder {
		d.reported = now
		p.config.Logger.Warn("no replica is available; waiting for one", "stopping_in", left.Round(time.Second), "reason", p.obstacles(o.problem, o.neededLevels()))
	}
	return now.Add(min(left, reminder)), nil
}

// reportOverdue warns, at doubling intervals, while a run's calls are open and
// none has been answered for a quarter of the usual deadline. Before the first
// answer nobody knows what is usual, so the warning comes early.
func (p *Pool) reportOverdue(o *Oracle, now time.Time) {
	var oldest *call
	for _, j := range o.jobs {
		if len(j.flying) > 0 && (oldest == nil || j.flying[0].began.Before(oldest.began)) {
			oldest = j.flying[0]
		}
	}
	if oldest == nil {
		o.overdue = delay{}
		return
	}
	slowest := o.slowestFor(oldest.job.level)
	since, grace := oldest.began, max(p.config.minDeadline/4, deadlineFactor/4*slowest)
	if o.answered.After(since) {
		since = o.answered
	}
	if slowest == 0 {
		grace = p.config.minDeadline / 2
	}
	if !o.overdue.since.Equal(since) {
		o.overdue = delay{since: since, reported: since}
	}
	d := &o.overdue
	if due := d.reported.Add(max(grace, d.reported.Sub(since))); now.Before(due) {
		p.wakeAt(due)
		return
	}
	usual := "no solve has ended yet, so it may be slow or hung"
	if slowest > 0 {
		usual = fmt.Sprintf("the slowest solve so far took %v", slowest.Round(time.Millisecond))
	} else if o.slowest > 0 {
		usual = "only coarser solves have ended yet, so it may be slow or hung"
	}
	d.reported = now
	d.reason = fmt.Sprintf("replica %v has not answered for over %v; %s; the call ends after %v (see --solve-timeout)",
		oldest.endpoint, now.Sub(since).Truncate(time.Second), usual, oldest.deadline.Round(time.Millisecond))
	p.config.Logger.Warn("waiting for a solve", "reason", d.reason)
	p.wakeAt(now.Add(now.Sub(since)))
}
