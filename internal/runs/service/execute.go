package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
)

func (s *Service) enqueue(j *job) {
	j.seen.Phase, j.seen.Reason, j.seen.Verdict, j.ended = run.Queued, "", nil, make(chan struct{})
	s.queue = append(s.queue, j)
	s.dispatch()
}

func (s *Service) dispatch() {
	for s.running < s.config.MaxRuns && s.serving.Err() == nil {
		next := slices.IndexFunc(s.queue, func(j *job) bool { return !j.suspected() || s.suspect == nil })
		if next < 0 {
			return
		}
		j := s.queue[next]
		s.queue = slices.Delete(s.queue, next, next+1)
		s.running++
		ctx, cancel := context.WithCancel(s.serving)
		j.seen.Phase, j.cancel = run.Running, cancel
		log := s.config.Log.With("run", j.seen.Name)
		s.markExecuting(ctx, j, log)
		s.working.Go(func() {
			defer cancel()
			log.Info("run started")
			summary, err := s.execute(ctx, j, log)
			s.conclude(j, summary, err, log)
		})
	}
}

func (s *Service) execute(ctx context.Context, j *job, log *slog.Logger) (summary run.Summary, err error) {
	defer func() {
		// One run's fault must not end the others.
		if cause := recover(); cause != nil {
			log.Error("panic in a run", "cause", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	folder, err := run.Open(j.dir)
	if err != nil {
		return summary, err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	oracle, err := s.config.Oracle(folder.Manifest.Problem, folder.Manifest.Fingerprint)
	if err != nil {
		return summary, err
	}
	s.mutex.Lock()
	j.oracle = oracle
	s.mutex.Unlock()
	options := s.config.Options
	options.Log = log
	live, err := folder.Prepare(ctx, oracle, options)
	if err != nil {
		return summary, err
	}
	s.mutex.Lock()
	j.live = live
	s.mutex.Unlock()
	return live.Execute(ctx)
}

func (s *Service) conclude(j *job, summary run.Summary, err error, log *slog.Logger) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	j.seen, j.live, j.oracle, j.cancel = j.observe(), nil, nil, nil
	j.seen.Waiting, j.record.Executing = "", false
	s.acquit(j)
	if summary.Status != "" {
		// The solves of an unfinished round are not in the results. The counter keeps them.
		j.seen.Start.Evaluations -= j.seen.Evaluations - summary.Evaluations
		j.seen.Evaluations, j.seen.Notes, j.seen.Verdict = summary.Evaluations, summary.Notes, summary.Verdict
	}
	s.running--
	defer s.dispatch()
	switch {
	case err == nil && summary.Status != engine.Interrupted:
		j.record.Phase, j.record.Reason = run.Phase(summary.Status), summary.Reason
	case j.record.Phase == run.Cancelled:
	case s.serving.Err() != nil:
		// Its record stays active, so the next process takes it up.
		log.Info("run suspended", "evaluations", j.seen.Evaluations)
		if err != nil && !errors.Is(err, context.Canceled) {
			log.Error("the run did not stop cleanly", "cause", err)
		}
		j.saveOrLog(log)
		return
	default:
		j.record.Phase, j.record.Reason = run.Failed, err.Error()
	}
	if err := j.record.save(j.dir); err != nil {
		log.Error("the run's status was not stored, so a restart will take it up again", "cause", err)
	}
	j.end()
	log.Info("run ended", "status", j.seen.Phase, "evaluations", j.seen.Evaluations, "reason", j.seen.Reason)
}

func (j *job) end() {
	j.seen.Phase, j.seen.Reason = j.record.Phase, j.record.Reason
	close(j.ended)
}
