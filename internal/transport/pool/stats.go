package pool

import (
	"errors"
	"slices"
	"time"
)

const minBackoff = 20 * time.Millisecond

// stats is how one replica has lately done on one problem.
type stats struct {
	// paces has one for each level, since declared costs are too rough to scale times by.
	paces []*pace
	// After a fault the replica gets no work, twice as long each time, so that
	// one which fails at once does not draw all the work.
	backoff      time.Duration
	backoffUntil time.Time
	// outage is why the replica is out of service, until it next answers.
	outage error
	// doubted says that it hung or crashed on a y and has not answered since, so
	// that either may be at fault. checking says that the canary is on its way.
	doubted, checking bool
	// lostOn holds the first few y that it was solving when it went away.
	lostOn [][]float64
}

// pace is how quickly one replica solves one level.
type pace struct {
	// solve is the median time of the recent solves; 0 if there is none.
	solve    time.Duration
	recent   []time.Duration
	measured time.Time
	// maxGroup is 0 until the replica refuses a group.
	maxGroup int
}

func (s *stats) paceAt(level int) *pace {
	for len(s.paces) <= level {
		s.paces = append(s.paces, new(pace))
	}
	return s.paces[level]
}

func (s *pace) record(solve time.Duration, now time.Time) {
	s.recent = append(s.recent[max(0, len(s.recent)-4):], max(solve, 1))
	s.solve = median(slices.Clone(s.recent))
	s.measured = now
}

// expire forgets old times, or a replica that was once slow would get no work
// with which to show that it has recovered.
func (s *pace) expire(now time.Time) {
	if s.solve > 0 && now.Sub(s.measured) > max(time.Minute, 20*s.solve) {
		s.solve, s.recent = 0, nil
	}
}

func (s *stats) backOff(now time.Time, longest time.Duration) {
	if !s.backingOff(now) {
		s.backoff = min(max(2*s.backoff, minBackoff), longest)
		s.backoffUntil = now.Add(s.backoff)
	}
}

func (s *stats) backingOff(now time.Time) bool { return now.Before(s.backoffUntil) }

// noteAnswer is for any reply of the solver, even a failure.
func (s *stats) noteAnswer() { s.doubted, s.outage, s.lostOn = false, nil, nil }

func (s *stats) hung() bool { return errors.Is(s.outage, errHung) }

// restart forgets what held only for the process before. That mends a hang, but
// says nothing about why it crashed.
func (s *stats) restart() {
	if s.hung() {
		s.doubted, s.outage = false, nil
	}
	*s = stats{doubted: s.doubted, checking: s.checking, lostOn: s.lostOn, outage: s.outage}
}

// median sorts times and returns the lower middle one, or 0.
func median(times []time.Duration) time.Duration {
	if len(times) == 0 {
		return 0
	}
	slices.Sort(times)
	return times[(len(times)-1)/2]
}
