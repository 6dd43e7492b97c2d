package service

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/sglscv/sglscv/internal/runs/run"
)

// A run that gets the server killed, as for memory, would do so again at each
// restart. Only crashes after which a run had stored nothing new count against it.
const (
	// From so many on, suspects go on one at a time, so that the others' counts stop.
	suspiciousCrashes = 2
	// maxCrashes leaves room for a few restarts that were not the run's doing.
	maxCrashes = 5
	// acquittalInterval is how often a suspect is checked for new work.
	acquittalInterval = 5 * time.Second
)

func (j *job) suspected() bool { return j.record.Crashes >= suspiciousCrashes }

// countCrash is for a run that the last process never stopped.
func (s *Service) countCrash(j *job) {
	log := s.config.Log.With("run", j.seen.Name)
	j.record.Executing = false
	j.record.Crashes++
	if run.StoredWork(j.dir) != j.record.Work {
		j.record.Crashes = 0
	}
	if j.record.Crashes >= maxCrashes {
		j.record.Phase, j.record.Crashes = run.Failed, 0
		j.record.Reason = fmt.Sprintf("set aside: the server died %d times in a row while this run made no progress, perhaps for lack of memory; "+
			"submit it with a smaller --batch, or give the server more memory and use `continue`", maxCrashes)
		j.seen.Phase, j.seen.Reason = j.record.Phase, j.record.Reason
		log.Error("run set aside", "reason", j.record.Reason)
	}
	j.saveOrLog(log)
}

// markExecuting stores that the run starts, before it can do any harm.
func (s *Service) markExecuting(ctx context.Context, j *job, log *slog.Logger) {
	dir, work := j.dir, run.StoredWork(j.dir)
	j.record.Executing, j.record.Work = true, work
	j.saveOrLog(log)
	if !j.suspected() {
		return
	}
	s.suspect = j
	log.Warn("the server has died repeatedly during this run; other such runs wait until it makes progress", "crashes", j.record.Crashes)
	s.working.Go(func() {
		for run.StoredWork(dir) == work {
			select {
			case <-ctx.Done():
				return
			case <-time.After(acquittalInterval):
			}
		}
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.acquit(j)
		s.dispatch()
	})
}

// acquit is for a run that has made progress, or stopped in order.
func (s *Service) acquit(j *job) {
	j.record.Crashes = 0
	if s.suspect == j {
		s.suspect = nil
	}
}

func (j *job) saveOrLog(log *slog.Logger) {
	if err := j.record.save(j.dir); err != nil {
		log.Error("the run's status was not stored", "cause", err)
	}
}
