package auto

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	roundBytes    = 96 << 20
	fewestVectors = 96
)

var maxTerms = 2000

// budget shares out the memory.
type budget struct {
	// rank limits the basis, terms the polynomials, and round the gradients that
	// are in flight at once.
	rank, terms, round int
}

func newBudget(size int, bytes int64) (budget, error) {
	vector := 8 * int64(size)
	if bytes == 0 {
		bytes = math.MaxInt64
	}
	if least := fewestVectors*vector + 1<<16; bytes < least {
		return budget{}, spec.BadInput("auto needs at least %d bytes for a control of %d entries, but the memory budget is %d", least, size, bytes)
	}
	return budget{
		rank:  int(min(bytes/2/vector, int64(size))),
		terms: min(maxTerms, int(math.Sqrt(float64(bytes)/8/16))),
		round: int(max(min(roundBytes, bytes/8)/vector, 8)),
	}, nil
}

func (b budget) notes(basis *span.Basis, memory *fit.Memory) []string {
	var notes []string
	if basis.Capped() {
		notes = append(notes, fmt.Sprintf("The memory budget caps the gradients' basis at %d vectors, which may limit the accuracy.", b.rank))
	}
	if b.terms < maxTerms && memory.Capped() {
		notes = append(notes, fmt.Sprintf("The memory budget caps the space at %d polynomials, so convergence is slower.", b.terms))
	}
	return notes
}
