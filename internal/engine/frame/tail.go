package frame

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
)

// tailMean averages the last whole block of iterates and the one being filled.
// Older ones leave no trace, so that it does not hold back linear convergence.
type tailMean struct {
	counts      struct{ Mean, Block int }
	mean, block []float64
}

// add ends the block once it has the given length.
func (t *tailMean) add(space *hilbert.Space, control []float64, length float64) {
	if t.mean == nil {
		t.mean, t.block = slices.Clone(control), slices.Clone(control)
	}
	t.counts.Mean++
	t.counts.Block++
	blend(t.mean, control, 1/float64(t.counts.Mean))
	blend(t.block, control, 1/float64(t.counts.Block))
	if float64(t.counts.Block) >= length {
		copy(t.mean, t.block)
		t.counts.Mean, t.counts.Block = t.counts.Block, 0
	}
	if space.Bounded() {
		space.Clip(t.mean)
	}
}

func (t *tailMean) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &t.counts)
	c.Floats(&t.mean)
	c.Floats(&t.block)
}
