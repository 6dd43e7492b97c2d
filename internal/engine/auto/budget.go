package auto

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// roundBytes bounds the whole gradients that are in flight at once.
	roundBytes = 96 << 20
	// The smallest budget holds this many gradients, and smallestBytes more.
	fewestVectors = 96
	smallestBytes = 1 << 16
)

// budget shares out the memory: half for the basis, an eighth each for the
// coordinates, the fit and one round, and the rest for the centres.
type budget struct {
	bytes int64
	// rank limits the basis, terms the polynomials, and round the gradients that
	// are in flight at once.
	rank, terms, round int
}

func newBudget(size int, bytes int64) (budget, error) {
	vector := 8 * int64(size)
	if bytes == 0 {
		bytes = math.MaxInt64
	}
	if least := fewestVectors*vector + smallestBytes; bytes < least {
		return budget{}, spec.BadInput("auto needs at least %d bytes for a control of %d entries, but the memory budget is %d", least, size, bytes)
	}
	return budget{
		bytes: bytes,
		rank:  int(min(bytes/2/vector, int64(size))),
		terms: min(tuning.MaxTerms, int(math.Sqrt(float64(bytes)/8/16))),
		round: int(max(min(roundBytes, bytes/8)/vector, 8)),
	}, nil
}

// storable is the number of draws whose coordinates fit.
func (a *auto) storable() int {
	const overhead, fewest = 12, 48
	each := 8 * int64(a.basis.Rank()+a.domain.Len()+overhead)
	return int(min(max(a.budget.bytes/8/each, fewest), math.MaxInt32))
}

// keptDraws is the size of the fit's memory. Older draws still count in the
// certificate, so that a long run's own time grows only linearly.
func (a *auto) keptDraws() int {
	wanted := max(float64(tuning.MaxMemory), 2*float64(a.Near.Counted))
	if rarest := a.asked.limits.Rarest; rarest > 0 {
		wanted = max(wanted, 2*witnessFactor/rarest)
	}
	return int(min(wanted, float64(a.storable())))
}
