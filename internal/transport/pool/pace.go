package pool

import (
	"slices"
	"time"
)

const (
	firstRest   = 20 * time.Millisecond
	longestRest = 2 * time.Second
)

// pace is how one replica has lately done on one problem.
type pace struct {
	// solve is the median time of the recent solves; 0 if there is none.
	solve    time.Duration
	recent   []time.Duration
	measured time.Time
	// After a fault the replica rests, twice as long each time, so that one which
	// fails at once does not draw all the work.
	rest      time.Duration
	restUntil time.Time
	// outage is the replica's own word that it is out of service, until it next succeeds.
	outage error
}

func (p *pace) record(solve time.Duration, now time.Time) {
	p.recent = append(p.recent[max(0, len(p.recent)-4):], max(solve, 1))
	p.solve = median(slices.Clone(p.recent))
	p.measured = now
}

// expire forgets old times, or a replica that was once slow would get no work
// with which to show that it has recovered.
func (p *pace) expire(now time.Time) {
	if p.solve > 0 && now.Sub(p.measured) > max(time.Minute, 20*p.solve) {
		p.solve, p.recent = 0, nil
	}
}

func (p *pace) stumble(now time.Time) {
	if !p.resting(now) {
		p.rest = min(max(2*p.rest, firstRest), longestRest)
		p.restUntil = now.Add(p.rest)
	}
}

func (p *pace) resting(now time.Time) bool { return now.Before(p.restUntil) }

// median sorts times and returns the lower middle one, or 0.
func median(times []time.Duration) time.Duration {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	return times[(len(times)-1)/2]
}
