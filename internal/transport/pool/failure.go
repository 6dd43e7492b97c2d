package pool

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// confirmations is how many y must fail all their retries with one kind of
	// message before that kind is believed at its first try.
	confirmations = 2
	// auditInterval is how often a believed kind is retried all the same, in case
	// a broken replica has begun to give the same message.
	auditInterval = 16
	// maxFailureKinds bounds the memory for a solver whose messages all differ.
	maxFailureKinds = 1000
)

// failureKind is a run's record of the solver failures whose messages differ
// only in their numbers.
type failureKind struct {
	seen, confirmed int
	// transient says that a retry has once succeeded.
	transient bool
}

type failureKinds map[string]*failureKind

var numbers = regexp.MustCompile(`[-+]?[0-9][0-9.]*([eE][-+]?[0-9]+)?`)

func (kinds failureKinds) of(err error) *failureKind {
	key := numbers.ReplaceAllString(err.Error(), "0")
	kind := kinds[key]
	if kind == nil {
		kind = new(failureKind)
		if len(kinds) < maxFailureKinds {
			kinds[key] = kind
		}
	}
	return kind
}

func (k *failureKind) repeatable() bool { return k.confirmed >= confirmations && !k.transient }

// noteFailure records that the solver on m gave no answer for the sample.
func (s *sample) noteFailure(m member, kind *failureKind) {
	healthy := m.backoff == 0
	if healthy && m.solve > 0 && s.isNewTo(m) {
		s.witnesses++
	}
	if s.failures == 0 {
		kind.seen++
		s.believed = healthy && kind.seen%auditInterval != 0
	}
	s.kind = kind
}

// hangsSolvers reports repeated timeouts on replicas that have since answered.
func (s *sample) hangsSolvers() bool {
	count := 0
	for _, m := range s.timedOutOn {
		if !m.doubted {
			count++
		}
	}
	return len(s.timedOutOn) >= minFailures && count >= minFailures-1
}

// reject gives up on a y that the solver cannot solve.
func (j *job) reject(i int, err error) {
	if j.onFailure == spec.Continue {
		j.finish(i, spec.Outcome{Failure: err})
	} else {
		j.failSample(i, err)
	}
}

// judge gives up on the suspects that have had their retries.
func (j *job) judge(c replicaSet) {
	j.suspects = slices.DeleteFunc(j.suspects, func(i int) bool {
		s := &j.samples[i]
		everywhere := s.failures >= minFailures && c.slots > 0 && s.failedEverywhere(c)
		switch routine := j.onFailure == spec.Continue && s.kind != nil; {
		case routine && (everywhere || s.witnesses >= minFailures):
			s.kind.confirmed++
			for _, m := range c.members {
				if !s.isNewTo(m) {
					m.backoff = 0 // it was right, so an earlier fault must not slow its next failures
				}
			}
			j.reject(i, s.lastFailure)
		case routine && s.believed && s.kind.repeatable():
			j.reject(i, s.lastFailure)
		case s.hangsSolvers():
			j.reject(i, fmt.Errorf("it timed out %d times, on replicas that solve other y; last on %w", len(s.timedOutOn), s.lastFailure))
		case everywhere:
			j.failSample(i, fmt.Errorf("it failed on every replica, %d times in all; last on %w", s.failures, s.lastFailure))
		}
		return s.done
	})
}
