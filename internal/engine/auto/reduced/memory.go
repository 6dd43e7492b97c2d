package reduced

import (
	"math"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// roundBytes bounds the whole gradients that are in flight at once.
	roundBytes = 96 << 20
	// The smallest budget holds this many gradients, and smallestBytes more.
	fewestVectors = 96
	smallestBytes = 1 << 16
)

// Memory is the budget: half for the basis, an eighth each for the coordinates,
// the fits and one round, and the rest for the controls.
type Memory struct{ Bytes float64 }

func newMemory(size int, bytes int64) (Memory, error) {
	if bytes == 0 {
		return Memory{math.Inf(1)}, nil
	}
	if least := fewestVectors*8*int64(size) + smallestBytes; bytes < least {
		return Memory{}, spec.BadInput("auto needs at least %d bytes for a control of %d entries, but the memory budget is %d", least, size, bytes)
	}
	return Memory{float64(bytes)}, nil
}

// InFlight is the number of a level's gradients that one round may hold.
func (p *Problem) InFlight(level int) int {
	const fewest = 8
	return max(int(min(roundBytes, p.Memory.Bytes/8)/8)/p.Levels[level].Space.Size(), fewest, p.options.Batch)
}
