// Package service runs many optimizations against one set of oracles, keeps
// them across restarts, and offers them over gRPC.
package service

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/gofrs/flock"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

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
	// admitting serializes submissions and deletions, which use fixed folders.
	admitting sync.Mutex

	mutex   sync.Mutex
	jobs    map[string]*job
	queue   []*job
	running int
	// suspect is the one run that goes on of those suspected of crashing the server.
	suspect *job
	// arriving are the submissions that wait for an oracle.
	arriving []*job
}

// job is guarded by Service.mutex.
type job struct {
	dir         string
	fingerprint string
	record      record
	seen        run.Observation
	// cancel is set as soon as the run leaves the queue, then oracle, and live while it executes.
	oracle spec.Oracle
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
	config.Dir, err = filepath.Abs(config.Dir)
	if err == nil {
		err = os.MkdirAll(config.Dir, 0o777)
	}
	if err != nil {
		return nil, spec.BadInput("cannot make the folder for runs: %w", err)
	}
	s := &Service{config: config, jobs: map[string]*job{}}
	s.lock, err = run.Lock(config.Dir)
	if err != nil {
		return nil, err
	}
	s.serving, s.stop = context.WithCancel(ctx)
	_ = os.RemoveAll(filepath.Join(config.Dir, trashDir)) // a deletion may have been cut short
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
		if j.record.Executing && j.seen.Phase.Active() {
			s.countCrash(j)
		}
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
	} else if remote, ok := j.oracle.(run.Remote); ok {
		seen.Waiting = remote.Waiting()
	}
	return seen
}

// observe also shows a submission that is held up, under its name.
func (s *Service) observe(name string) (seen run.Observation, found bool) {
	j, found := s.jobs[name]
	if found {
		seen = j.observe()
	}
	for _, arrival := range s.arriving {
		if held := arrival.observe(); held.Name == name && held.Waiting != "" {
			if !found {
				return held, true
			}
			seen.Waiting = held.Waiting
		}
	}
	return seen, found
}

func (s *Service) observeAll() []run.Observation {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	var all []run.Observation
	listed := map[string]bool{}
	for _, j := range slices.Concat(s.oldestFirst(), s.arriving) {
		if seen, found := s.observe(j.seen.Name); found && !listed[seen.Name] {
			all, listed[seen.Name] = append(all, seen), true
		}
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
