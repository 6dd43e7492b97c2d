package pool

import (
	"context"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// Level implements spec.Leveled. All levels draw on the run's one share of the pool.
func (o *Oracle) Level(k int) spec.Oracle {
	if k == 0 {
		return o
	}
	return &levelOracle{o.streamAt(k), o, k}
}

type levelOracle struct {
	wire.StreamFunc
	run   *Oracle
	level int
}

func (l *levelOracle) Describe(ctx context.Context) (spec.Description, error) {
	return l.run.describeLevel(ctx, l.level)
}

func (l *levelOracle) Capacity() int { return l.run.Capacity() }

func (o *Oracle) describeLevel(ctx context.Context, level int) (spec.Description, error) {
	d, err := o.Describe(ctx)
	if err != nil {
		return d, err
	}
	if err := spec.CheckLevel(d, level); err != nil {
		return spec.Description{}, err
	}
	return spec.AtLevel(d, level), nil
}

func (o *Oracle) streamAt(level int) wire.StreamFunc {
	return func(ctx context.Context, kind wire.Kind, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
		if level != 0 && kind == wire.State {
			return wire.ErrNoStates
		}
		return o.stream(ctx, task{kind, level}, u, ys, onFailure, deliver)
	}
}

func (o *Oracle) neededLevels() *string {
	if !o.usesLevels {
		return nil
	}
	return &o.levels
}

func (o *Oracle) noteTime(level int, solve time.Duration) {
	if o.slowest == 0 || level < o.finestTimed {
		o.finestTimed = level
	}
	o.slowest = max(o.slowest, solve)
}

// slowestFor is the time that a level's limits go by, or 0 while only coarser
// solves have ended, which say nothing of it. A coarse call gets the time of a fine
// one, since it may wait behind one on a server that other clients use.
func (o *Oracle) slowestFor(level int) time.Duration {
	if level < o.finestTimed {
		return 0
	}
	return o.slowest
}
