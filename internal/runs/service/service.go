// Package service runs many optimizations against one set of oracles, keeps
// them across restarts, and offers them over gRPC.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/gofrs/flock"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// Config is all that the operator decides. Clients choose none of it.
type Config struct {
	// Dir holds a folder for each run.
	Dir string
	// Oracle returns one run's oracle. An empty problem is the only or default
	// one, and the fingerprint is empty for a new run.
	Oracle func(problem, fingerprint string) (spec.Oracle, error)
	// Source is recorded with each run, so that `optimizer resume` works on its
	// folder. The service itself never reads it back.
	Source run.Source
	// MaxRuns go on at once, and share MemoryBudget (bytes; 0 is no limit) equally.
	MaxRuns      int
	MemoryBudget int64
	// Options.Log must not be nil.
	run.Options
}

// Service is safe for concurrent use.
type Service struct {
	config  Config
	lock    *flock.Flock
	serving context.Context
	stop    context.CancelFunc
	working sync.WaitGroup
	// admitting serializes submissions, which share a staging folder.
	admitting sync.Mutex

	mutex   sync.Mutex
	jobs    map[string]*job
	queue   []*job
	running int
}

// job is guarded by Service.mutex.
type job struct {
	dir    string
	record record
	seen   run.Observation
	// live is set while the run executes, and cancel as soon as it leaves the queue.
	live   *run.Run
	cancel context.CancelFunc
	// ended is closed when the job stops being active.
	ended chan struct{}
}

var errStopping = status.Error(codes.Unavailable, "the server is stopping")

// Open takes up the runs in config.Dir. They go on until ctx ends or Close is called.
func Open(ctx context.Context, config Config) (*Service, error) {
	if config.MaxRuns < 1 {
		return nil, spec.BadInput("the number of runs at once must be positive, not %d", config.MaxRuns)
	}
	var err error
	if config.Dir, err = filepath.Abs(config.Dir); err == nil {
		err = os.MkdirAll(config.Dir, 0o777)
	}
	if err != nil {
		return nil, spec.BadInput("cannot make the folder for runs: %w", err)
	}
	s := &Service{config: config, jobs: map[string]*job{}}
	if s.lock, err = run.Lock(config.Dir); err != nil {
		return nil, err
	}
	s.serving, s.stop = context.WithCancel(ctx)
	if err := s.loadJobs(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close stops the runs, each with a checkpoint, and waits for them.
func (s *Service) Close() error {
	// Under the mutex, no run is started after the wait has begun.
	s.mutex.Lock()
	s.stop()
	s.mutex.Unlock()
	s.working.Wait()
	return s.lock.Unlock()
}

func (s *Service) loadJobs() error {
	entries, err := os.ReadDir(s.config.Dir)
	if err != nil {
		return err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, entry := range entries {
		if !validName.MatchString(entry.Name()) || !entry.IsDir() {
			continue
		}
		j, err := loadJob(filepath.Join(s.config.Dir, entry.Name()))
		if err != nil {
			s.config.Log.Warn("leaving a folder alone", "folder", entry.Name(), "cause", err)
			continue
		}
		s.jobs[j.seen.Name] = j
	}
	for _, j := range s.oldestFirst() {
		if j.seen.Phase.Active() {
			s.enqueue(j)
		}
	}
	return nil
}

func (s *Service) oldestFirst() []*job {
	return slices.SortedFunc(maps.Values(s.jobs), func(a, b *job) int {
		return cmp.Or(a.seen.Created.Compare(b.seen.Created), cmp.Compare(a.seen.Name, b.seen.Name))
	})
}

func (s *Service) find(name string) (*job, error) {
	if j, ok := s.jobs[name]; ok {
		return j, nil
	}
	return nil, status.Errorf(codes.NotFound, "there is no run %.100q%s", name, suggest.Nearest(name, slices.Sorted(maps.Keys(s.jobs))))
}

func (j *job) observe() run.Observation {
	seen := j.seen
	if j.live != nil {
		seen.Status = j.live.Status()
	}
	return seen
}

func (s *Service) observeAll() []run.Observation {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	var all []run.Observation
	for _, j := range s.oldestFirst() {
		all = append(all, j.observe())
	}
	return all
}

// Collector exports the running runs first, and then the newest.
func (s *Service) Collector() run.Collector {
	return func() []run.Observation {
		var running, others []run.Observation
		for _, seen := range slices.Backward(s.observeAll()) {
			if seen.Phase == run.Running {
				running = append(running, seen)
			} else {
				others = append(others, seen)
			}
		}
		return append(running, others...)
	}
}

func (s *Service) enqueue(j *job) {
	j.seen.Phase, j.seen.Reason, j.ended = run.Queued, "", make(chan struct{})
	s.queue = append(s.queue, j)
	s.dispatch()
}

func (s *Service) dispatch() {
	for len(s.queue) > 0 && s.running < s.config.MaxRuns && s.serving.Err() == nil {
		j := s.queue[0]
		s.queue = s.queue[1:]
		s.running++
		ctx, cancel := context.WithCancel(s.serving)
		j.seen.Phase, j.cancel = run.Running, cancel
		log := s.config.Log.With("run", j.seen.Name)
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
	j.seen, j.live, j.cancel = j.observe(), nil, nil
	if summary.Status != "" {
		// The solves of an unfinished round are not in the results. The counter keeps them.
		j.seen.Start.Evaluations -= j.seen.Evaluations - summary.Evaluations
		j.seen.Evaluations = summary.Evaluations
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
