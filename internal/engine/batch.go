package engine

import (
	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/internal/spec"
)

// CheckBatch refuses a batch whose round would take over half of the memory
// budget. It is for a new run: a stored one cannot change its batch. Methods
// bound the rounds that they choose themselves.
func (d *Driver) CheckBatch() error {
	budget := d.settings.MemoryBudget
	each := bytesInFlight(d.description)
	if most := max(budget/2/each, 1); budget > 0 && int64(d.batch) > most {
		return spec.BadInput("a batch of %d takes about %s for each gradient in flight, so the memory budget of %s allows at most --batch %d",
			d.batch, humanize.IBytes(uint64(each)), humanize.IBytes(uint64(budget)), most)
	}
	return nil
}

// bytesInFlight is what one evaluation of a round occupies: its y, its gradient
// and one copy in transit, the records kept on it, and about four vectors of
// coordinates in a method's basis, which has some hundreds of vectors at most.
// For 81 nodes that is 4.2 kB, and auto was measured at 4.1 kB.
func bytesInFlight(d spec.Description) int64 {
	const records, basisSize = 256, 512
	return 8*int64(len(d.Parameters)+2*d.Size+4*min(d.Size, basisSize)) + records
}
