package sparse

import (
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// storage owns a solver's arrays, which are valid only while it is reachable.
type storage struct {
	all     []float64
	release func() // frees them early
}

// request asks for an array of zeros that starts on a cache line.
type request struct {
	array *[]float64
	size  int
}

func bytesOf(requests []request) (total int64) {
	for _, r := range requests {
		total += 8 * int64(r.size)
	}
	return total
}

func allocate(requests ...request) *storage {
	const line = 8
	total := 0
	for _, r := range requests {
		total += roundUp(r.size, line)
	}
	s := &storage{release: func() {}}
	if !s.mapPages(total) {
		s.all = kernel.Aligned(total)
	}
	free := s.all
	for _, r := range requests {
		*r.array, free = free[:r.size:r.size], free[roundUp(r.size, line):]
	}
	return s
}

// filled returns n copies of value, in the storage of list if they fit.
func filled[T any](list []T, n int, value T) []T {
	list = slices.Grow(list[:0], n)[:n]
	for i := range list {
		list[i] = value
	}
	return list
}
