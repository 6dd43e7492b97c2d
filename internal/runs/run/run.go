package run

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/report"
)

const (
	// checkpointTimeRatio holds checkpoints to one part in this many of a run's time.
	// With the journal's usual share that stays under 5%.
	checkpointTimeRatio = 60
	// A checkpoint is also due once the journal that it replaces has taken this
	// many times as long to write, which keeps the journal's size near its own.
	journalPerCheckpoint = 2
)

// diskBytesPerSecond is assumed for what has not been measured yet.
const diskBytesPerSecond = 400e6

// DefaultCheckpointInterval is short enough that cheap solves need no journal.
const DefaultCheckpointInterval = 2 * time.Second

// Options are what may differ from one process to the next without changing a run.
type Options struct {
	// CheckpointInterval is the least time between checkpoints. They come more
	// rarely if they are slow to write.
	CheckpointInterval time.Duration
	// Notes are the model's remarks, which join the method's in the results.
	Notes []string
	// Report says which extra solves the report may make.
	Report analysis.Depth
	// OnRound, if not nil, is called after each round.
	OnRound func(engine.Progress)
	// Log defaults to slog.Default.
	Log *slog.Logger
}

// Run is an optimization in a Folder.
type Run struct {
	folder      *Folder
	options     Options
	settings    engine.Settings
	oracle      *journaledOracle
	driver      *engine.Driver
	checkpoints checkpoints
	// saveCost is what the last checkpoint took, with savedMemory gradients stored.
	saveCost    time.Duration
	savedMemory int
	// storageFailed says that the run ended because a checkpoint could not be written.
	storageFailed bool
	logged        []string
	beta          analysis.BetaWatch
	result        engine.Result

	// mutex lets Status read what Execute writes.
	mutex     sync.Mutex
	progress  engine.Progress
	start     Figures
	batchSize int
	savedAt   time.Time
}

// Remote is an oracle whose solvers can be away.
type Remote interface {
	// Retries counts the solves asked for again after a fault.
	Retries() int64
	// Waiting says why no answers come, or is empty.
	Waiting() string
}

// Status is where a run stands while it goes on.
type Status struct {
	// Figures count the finished solves of the current round too.
	Figures
	// Start is where the run stood when this process took it up.
	Start Figures `json:"-"`
	// BatchSize is the number of evaluations in the last round.
	BatchSize int      `json:"batch_size"`
	Notes     []string `json:"notes,omitempty"`
	// SavedAt is when the last checkpoint was written or restored.
	SavedAt time.Time `json:"-"`
	// Waiting says why the run gets no answers; it is empty if nothing is amiss.
	Waiting string `json:"waiting,omitempty"`
	// Retries counts the requests that this process had to repeat.
	Retries int64 `json:"retries"`
}

// Status may be called at any time from any goroutine.
func (r *Run) Status() Status {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	status := Status{
		Figures: newFigures(r.progress), Start: r.start, BatchSize: r.batchSize,
		Notes: slices.Concat(r.options.Notes, r.progress.Notes), SavedAt: r.savedAt,
	}
	status.Evaluations += int(r.oracle.finished.Load())
	if remote, ok := r.oracle.oracle.(Remote); ok {
		status.Retries, status.Waiting = remote.Retries(), remote.Waiting()
	}
	return status
}

// Observe names the run after its folder. It is as safe to call as Status.
func (r *Run) Observe() Observation {
	m := r.folder.Manifest
	return Observation{
		Name: filepath.Base(r.folder.dir), Problem: m.Problem, Phase: Running, Created: m.Created,
		Status: r.Status(), Settings: m.Settings,
	}
}

// Execute runs to the end or until ctx ends, and then stores a checkpoint and
// the results. The Summary is valid even beside an error, and the end of ctx is
// no error.
func (r *Run) Execute(ctx context.Context) (Summary, error) {
	r.logNotes(r.options.Notes)
	r.oracle.started, r.oracle.savedAt = time.Now(), time.Now()
	result, err := r.driver.Run(ctx)
	if result.Status == engine.Interrupted {
		err = nil
	}
	if r.driver.CanSnapshot() && !r.storageFailed {
		began := time.Now()
		err = errors.Join(err, r.checkpoint(result.Rounds))
		result.Timing.Recording += time.Since(began)
	}
	if err == nil && result.Status != engine.Interrupted {
		err = r.oracle.journal.forget(math.MaxInt)
		r.checkpoints.dropPrevious()
		r.oracle.kept = 0
	}
	err = errors.Join(err, r.oracle.journal.close())
	result.Notes = slices.Concat(r.options.Notes, result.Notes)
	if kept := r.oracle.kept; kept > 0 && !r.driver.Spoiled() {
		result.Notes = append(result.Notes, fmt.Sprintf("The journal keeps %d more solves, of the unfinished round, for when the run is resumed.", kept))
	}
	found := analysis.Analyze(ctx, r.oracle.oracle, &result, r.options.Report)
	result.Notes = append(result.Notes, found.Notes...)
	r.result = result
	summary := newSummary(r.folder.Manifest, result)
	summary.Findings = newFindings(result, found)
	return summary, errors.Join(err, r.folder.writeResults(summary, report.Data{Result: result, Analysis: found}))
}

// Result is all that Execute found, of which its Summary is a part.
func (r *Run) Result() engine.Result { return r.result }

func (r *Run) afterRound(progress engine.Progress) error {
	if r.options.OnRound != nil {
		r.options.OnRound(progress)
	}
	r.logNotes(progress.Notes)
	r.beta.Observe(progress.GradientNorm, progress.Objective)
	if advice := r.beta.Advice(r.oracle.description, progress, false); advice != "" {
		r.logNotes([]string{advice})
	}
	progress.Control, progress.Notes = nil, slices.Clone(progress.Notes)
	r.mutex.Lock()
	r.progress, r.batchSize = progress, progress.Evaluations-r.progress.Evaluations
	r.oracle.beginRound(progress.Rounds + 1)
	r.mutex.Unlock()
	if !r.driver.CanSnapshot() || !r.checkpointDue() {
		return nil
	}
	err := r.checkpoint(progress.Rounds)
	r.storageFailed = err != nil
	return err
}

// logNotes tells each once, even if it comes and goes.
func (r *Run) logNotes(notes []string) {
	for _, note := range notes {
		if !slices.Contains(r.logged, note) {
			r.logged = append(r.logged, note)
			r.options.Log.Info(note)
		}
	}
}

func (r *Run) checkpointDue() bool {
	age, cost := time.Since(r.savedAt), r.expectedSaveCost()
	journaling := r.oracle.writeTime - r.oracle.savedWriteTime
	return age >= r.options.CheckpointInterval && (age >= checkpointTimeRatio*cost || journaling > journalPerCheckpoint*cost)
}

// expectedSaveCost allows for the growth of the memory, lest a checkpoint that
// is a hundred times the last come as soon.
func (r *Run) expectedSaveCost() time.Duration {
	newBytes := 8 * float64(r.oracle.description.Size) * float64(max(r.progress.MemorySize-r.savedMemory, 0))
	return r.saveCost + time.Duration(newBytes/diskBytesPerSecond*float64(time.Second))
}

func (r *Run) checkpoint(round int) error {
	if round == r.checkpoints.latest {
		return nil
	}
	began := time.Now()
	if err := r.checkpoints.save(round, r.save); err != nil {
		return err
	}
	// What the previous checkpoint lacks is kept, in case the latest is damaged.
	err := r.oracle.journal.forget(r.checkpoints.previous)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.savedAt = time.Now()
	r.oracle.savedAt, r.oracle.savedWriteTime = r.savedAt, r.oracle.writeTime
	r.saveCost, r.savedMemory = r.savedAt.Sub(began), r.progress.MemorySize
	return err
}
