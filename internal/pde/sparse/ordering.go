package sparse

import (
	"cmp"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// window is how many consecutive unknowns are reordered among themselves: few
// enough to stay in the cache, and enough to fill the slices of each colour.
const window = 2048

// relaxationOrder lists the unknowns in slices whose rows are not coupled and
// are of about one length. It colours each window of a banded order greedily.
func (g pattern) relaxationOrder() (order []int32) {
	colour, takenFor := filled(nil, g.size(), int32(none)), filled(nil, window+1, int32(none))
	for part := range slices.Chunk(g.bandedOrder(), window) {
		var classes [][]int32
		for _, i := range part {
			for _, j := range g.row(i) {
				if colour[j] != none {
					takenFor[colour[j]] = i
				}
			}
			free := slices.IndexFunc(takenFor, func(unknown int32) bool { return unknown != i })
			if free == len(classes) {
				classes = append(classes, nil)
			}
			colour[i], classes[free] = int32(free), append(classes[free], i)
		}
		for _, i := range part {
			colour[i] = none
		}
		for _, class := range classes {
			slices.SortStableFunc(class, func(i, j int32) int { return cmp.Compare(len(g.row(j)), len(g.row(i))) })
			order = append(order, class...)
			for len(order)%kernel.SliceHeight != 0 {
				order = append(order, none)
			}
		}
	}
	return order
}

// bandedOrder keeps all neighbours of an unknown near it, so that a sweep works
// within the cache. It is breadth first (Cuthill and McKee, 1969) from a far
// end of the graph, unless the unknowns' own order is about as narrow.
func (g pattern) bandedOrder() []int32 {
	own, widest := make([]int32, g.size()), int32(0)
	for i := range int32(len(own)) {
		own[i], widest = i, max(widest, i-g.row(i)[0])
	}
	far := g.breadthFirst(0)[g.size()-1]
	order, band := g.breadthFirst(far), int32(0)
	places := placesIn(order)
	for i, place := range places {
		for _, j := range g.row(int32(i)) {
			band = max(band, place-places[j])
		}
	}
	if widest <= 2*band {
		return own
	}
	return order
}

// breadthFirst lists every unknown, those that are connected to the start first.
func (g pattern) breadthFirst(start int32) []int32 {
	order, seen := make([]int32, 0, g.size()), make([]bool, g.size())
	for k, next := 0, 0; k < g.size(); next++ {
		if root := int32((int(start) + next) % g.size()); !seen[root] {
			order, seen[root] = append(order, root), true
		}
		for ; k < len(order); k++ {
			for _, j := range g.row(order[k]) {
				if !seen[j] {
					order, seen[j] = append(order, j), true
				}
			}
		}
	}
	return order
}

// placesIn inverts an order.
func placesIn(order []int32) []int32 {
	places := make([]int32, len(order))
	for place, i := range order {
		if i != none {
			places[i] = int32(place)
		}
	}
	return places
}
