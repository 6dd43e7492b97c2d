package auto

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// roundBytes bounds the whole gradients that are in flight at once.
	roundBytes = 96 << 20
	// maxTerms bounds the time of a fit, which grows with its square.
	maxTerms = 2000
	// The smallest budget holds this many gradients, and smallestBytes more.
	fewestVectors = 96
	smallestBytes = 1 << 16
)

// budget shares out the memory: half for the basis, an eighth each for the
// coordinates, the fit and one round, and the rest for the anchors.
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
		terms: min(maxTerms, int(math.Sqrt(float64(bytes)/8/16))),
		round: int(max(min(roundBytes, bytes/8)/vector, 8)),
	}, nil
}

// samples is the number of samples whose coordinates fit.
func (a *auto) samples() int {
	const overhead = 12
	each := 8 * int64(a.basis.Rank()+len(a.laws)+overhead)
	return int(min(max(a.budget.bytes/8/each, 4*firstStage), math.MaxInt32))
}

func (a *auto) notes() []string {
	var notes []string
	if a.Stationary && a.Error > 0 {
		notes = append(notes, "The best control is zero to within rounding, so a relative error has no meaning.")
	}
	if a.basis.Capped() {
		notes = append(notes, fmt.Sprintf("The memory budget caps the gradients' basis at %d vectors, which may limit the accuracy.", a.budget.rank))
	}
	if a.budget.terms < maxTerms && a.memory.Capped() {
		notes = append(notes, fmt.Sprintf("The memory budget caps the space at %d polynomials, so convergence is slower.", a.budget.terms))
	}
	if a.Planned >= a.samples()/2 {
		notes = append(notes, "The memory budget caps the number of stored gradients, so the error no longer falls.")
	}
	return notes
}
