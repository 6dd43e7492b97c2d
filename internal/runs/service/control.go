package service

import (
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
)

// get also returns a channel that is closed when an active run ends.
func (s *Service) get(name string) (run.Observation, <-chan struct{}, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	seen, found := s.observe(name)
	j, err := s.find(name)
	switch {
	case err == nil:
		return seen, j.ended, nil
	case found:
		return seen, nil, nil
	}
	return run.Observation{}, nil, err
}

func (s *Service) cancel(ctx context.Context, name string) error {
	ended, err := s.beginCancel(name, "a client cancelled the run")
	if ended == nil {
		return err
	}
	select {
	case <-ended:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// beginCancel returns nil if there is nothing to wait for.
func (s *Service) beginCancel(name, reason string) (<-chan struct{}, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	j, err := s.find(name)
	if err != nil || !j.seen.Phase.Active() {
		return nil, err
	}
	j.record.Phase, j.record.Reason = run.Cancelled, reason
	// Stored first, so that a crash cannot revive the run. A full disk does not keep it going.
	if err := j.record.save(j.dir); err != nil {
		s.config.Log.Error("the cancellation was not stored", "run", name, "cause", err)
	}
	if j.cancel != nil {
		j.cancel()
		return j.ended, nil
	}
	s.queue = slices.DeleteFunc(s.queue, func(other *job) bool { return other == j })
	j.end()
	return nil, nil
}

// resume queues a run that has ended.
func (s *Service) resume(name string, limits run.Limits) (err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	j, err := s.find(name)
	if err != nil {
		return err
	}
	if j.seen.Phase.Active() {
		return status.Errorf(codes.FailedPrecondition, "the run %q is %s; cancel it first to change its limits", name, j.seen.Phase)
	}
	if limits.MaxEvaluations != nil && *limits.MaxEvaluations < max(j.seen.Evaluations, 1) {
		return spec.BadInput("the budget must be at least %d, since it counts the evaluations already made", max(j.seen.Evaluations, 1))
	}
	if err := j.changeLimits(limits); err != nil {
		return err
	}
	next := j.record
	next.Phase, next.Reason = run.Queued, ""
	if err := next.save(j.dir); err != nil {
		return err
	}
	j.record = next
	s.enqueue(j)
	return nil
}

func (j *job) changeLimits(limits run.Limits) (err error) {
	folder, err := run.Open(j.dir)
	if err != nil {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	if err := folder.Manifest.ChangeLimits(limits); err != nil {
		return err
	}
	if err := folder.SaveManifest(); err != nil {
		return err
	}
	j.seen.Settings = folder.Manifest.Settings
	return nil
}
