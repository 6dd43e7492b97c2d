package pool

import (
	"slices"
	"time"
)

const (
	minBackoff = 20 * time.Millisecond
	maxBackoff = 2 * time.Second
)

// stats is how one replica has lately done on one problem.
type stats struct {
	// solve is the median time of the recent solves; 0 if there is none.
	solve    time.Duration
	recent   []time.Duration
	measured time.Time
	// After a fault the replica gets no work, twice as long each time, so that one which
	// fails at once does not draw all the work.
	backoff      time.Duration
	backoffUntil time.Time
	// outage is the replica's own word that it is out of service, until it next succeeds.
	outage error
}

func (s *stats) record(solve time.Duration, now time.Time) {
	s.recent = append(s.recent[max(0, len(s.recent)-4):], max(solve, 1))
	s.solve = median(slices.Clone(s.recent))
	s.measured = now
}

// expire forgets old times, or a replica that was once slow would get no work
// with which to show that it has recovered.
func (s *stats) expire(now time.Time) {
	if s.solve > 0 && now.Sub(s.measured) > max(time.Minute, 20*s.solve) {
		s.solve, s.recent = 0, nil
	}
}

func (s *stats) backOff(now time.Time) {
	if !s.backingOff(now) {
		s.backoff = min(max(2*s.backoff, minBackoff), maxBackoff)
		s.backoffUntil = now.Add(s.backoff)
	}
}

func (s *stats) backingOff(now time.Time) bool { return now.Before(s.backoffUntil) }

// median sorts times and returns the lower middle one, or 0.
func median(times []time.Duration) time.Duration {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	return times[(len(times)-1)/2]
}
