package run

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sglscv/sglscv/internal/engine/solves"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// journalTimeRatio holds the journal to one part in this many of a run's time.
	journalTimeRatio = 40
	// What a record is expected to cost. Solves that are too cheap to pay for it
	// are quicker to repeat than to store.
	recordCost           = 5 * time.Microsecond
	recordBytesPerSecond = 2e9
	// journalSlack keeps one slow write from turning the journal off.
	journalSlack = time.Second
	// maxUnsaved bounds the solves that a kill can lose: so long after a checkpoint,
	// each is journaled whatever that costs. It is above DefaultCheckpointInterval,
	// so that a run whose checkpoints are quick never pays.
	maxUnsaved = 3 * time.Second
)

// journaledOracle answers from the journal what it can, and journals the rest
// solve by solve, so that a round which is cut short loses nothing.
type journaledOracle struct {
	oracle      spec.Oracle
	description spec.Description
	// levels is the digest of the description's.
	levels string
	// finished counts the current round's evaluations of level 0 so far.
	finished atomic.Int64

	mutex            sync.Mutex
	journal          *journal
	round, capacity  int
	started, savedAt time.Time
	// expected is what it would have cost to journal every solve so far.
	expected time.Duration
	kept     int // of the current round, in the journal
	// writeTime is all the time spent on the journal, and savedWriteTime the part before the last checkpoint.
	writeTime, savedWriteTime time.Duration
}

func (o *journaledOracle) Describe(context.Context) (spec.Description, error) {
	return o.description, nil
}

// beginRound must be called while no evaluation is running.
func (o *journaledOracle) beginRound(round int) {
	o.round, o.capacity, o.kept = round, o.journal.capacityOf(round), 0
	o.finished.Store(0)
}

// Capacity is fixed for a round, and in a journaled round is what it was the
// first time: the method then asks for the same solves, however many replicas
// there are now.
func (o *journaledOracle) Capacity() int {
	if o.capacity == 0 {
		o.capacity = 1
		if parallel, ok := o.oracle.(spec.Parallel); ok {
			o.capacity = max(parallel.Capacity(), 1)
		}
	}
	return o.capacity
}

func (o *journaledOracle) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	return spec.StreamEvaluations(ctx, o, u, ys)
}

func (o *journaledOracle) Attempt(ctx context.Context, u []float64, ys [][]float64) ([]spec.Outcome, error) {
	return spec.StreamOutcomes(ctx, o, u, ys)
}

// Stream never journals a failure, which must not come back once the solver is mended.
func (o *journaledOracle) Stream(ctx context.Context, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	return o.streamLevel(ctx, o.oracle, sampleKeys{u: u}, ys, onFailure, deliver)
}

func (o *journaledOracle) streamLevel(ctx context.Context, oracle spec.Oracle, keys sampleKeys, ys [][]float64,
	onFailure spec.OnFailure, deliver func(int, spec.Outcome),
) error {
	missing, missingYs := o.recall(&keys, ys, deliver)
	if len(missing) == 0 {
		return nil
	}
	var journalErr error
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	err := stream(ctx, oracle, keys.u, missingYs, onFailure, func(i int, outcome spec.Outcome) {
		deliver(missing[i], outcome)
		o.countFinished(keys.level)
		if outcome.Failure != nil {
			return
		}
		if err := o.keep(&keys, missingYs[i], outcome.Evaluation); err != nil {
			journalErr = err
			cancel()
		}
	})
	return cmp.Or(journalErr, err)
}

func (o *journaledOracle) countFinished(level int) {
	if level == 0 {
		o.finished.Add(1)
	}
}

// recall delivers the answers that the journal has, and returns the others' indices and ys.
func (o *journaledOracle) recall(keys *sampleKeys, ys [][]float64, deliver func(int, spec.Outcome)) ([]int, [][]float64) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	_, journaled := o.journal.capacities[o.round]
	missing, missingYs := make([]int, 0, len(ys)), make([][]float64, 0, len(ys))
	for i, y := range ys {
		if journaled {
			if e, found := o.journal.recall(keys.level, keys.of(y)); found {
				deliver(i, spec.Outcome{Evaluation: e})
				o.kept++
				o.countFinished(keys.level)
				continue
			}
		}
		missing, missingYs = append(missing, i), append(missingYs, y)
	}
	return missing, missingYs
}

func (o *journaledOracle) keep(keys *sampleKeys, y []float64, e spec.Evaluation) error {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	elapsed := time.Since(o.started)
	allowed := elapsed / journalTimeRatio
	o.expected += recordCost + time.Duration(float64(len(o.journal.record(keys.level)))/recordBytesPerSecond*float64(time.Second))
	costly := o.expected > allowed || o.writeTime > allowed+journalSlack
	if costly && time.Since(o.savedAt) < maxUnsaved {
		return nil
	}
	defer func() { o.writeTime += time.Since(o.started) - elapsed }()
	// The driver will refuse a bad answer. It must not come back once the solver is mended.
	if sound := solves.Check(o.journal.sizes[keys.level], e) == nil; !sound {
		return nil
	}
	err := o.journal.append(entry{o.round, o.capacity, keys.level, keys.of(y), e})
	if err == nil {
		o.kept++
	}
	return err
}

// stream makes do with whole requests where the oracle cannot stream.
func stream(ctx context.Context, oracle spec.Oracle, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	if streamer, ok := oracle.(spec.Streamer); ok {
		return streamer.Stream(ctx, u, ys, onFailure, deliver)
	}
	outcomes, err := solves.Call(ctx, oracle, u, ys, onFailure)
	for i, outcome := range outcomes {
		deliver(i, outcome)
	}
	return err
}

// sampleKeys hashes one u with many y. It hashes u once, and only if a key is needed.
type sampleKeys struct {
	u []float64
	// levels is the digest of all the levels, and empty for level 0.
	level  int
	levels string
	prefix *xxhash.Digest
}

func (k *sampleKeys) of(y []float64) uint64 {
	if k.prefix == nil {
		k.prefix = xxhash.New()
		if k.level > 0 {
			_, _ = fmt.Fprint(k.prefix, k.levels, k.level) // a hash cannot fail
		}
		hashFloats(k.prefix, k.u)
	}
	digest := *k.prefix
	hashFloats(&digest, y)
	return digest.Sum64()
}

func hashFloats(digest *xxhash.Digest, values []float64) {
	var chunk [4096]byte
	for len(values) > 0 {
		n := min(len(values), len(chunk)/8)
		_, _ = digest.Write(appendFloats(chunk[:0], values[:n])) // a hash cannot fail
		values = values[n:]
	}
}
