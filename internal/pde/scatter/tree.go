package scatter

import (
	"cmp"
	"math"
	"slices"
)

// tree is a k-d tree: the middle entry of each range divides it along its widest axis.
type tree []entry

type entry struct {
	at          [3]float64
	point, axis int
}

type neighbour struct {
	distance float64
	point    int
}

func newTree(points [][3]float64) tree {
	t := make(tree, len(points))
	for i, at := range points {
		t[i] = entry{at: at, point: i}
	}
	t.arrange()
	return t
}

func (t tree) arrange() {
	if len(t) < 2 {
		return
	}
	widest, width := 0, 0.0
	for axis := range 3 {
		low, high := math.Inf(1), math.Inf(-1)
		for i := range t {
			low, high = min(low, t[i].at[axis]), max(high, t[i].at[axis])
		}
		if high-low > width {
			widest, width = axis, high-low
		}
	}
	slices.SortFunc(t, func(a, b entry) int { return cmp.Compare(a.at[widest], b.at[widest]) })
	middle := len(t) / 2
	t[middle].axis = widest
	t[:middle].arrange()
	t[middle+1:].arrange()
}

// nearest returns, in the storage of list, the count points nearest to x in
// order. Of equally near points the earlier comes first.
func (t tree) nearest(list []neighbour, x [3]float64, count int) []neighbour {
	return t.search(list[:0], x, count)
}

func (t tree) search(found []neighbour, x [3]float64, count int) []neighbour {
	if len(t) == 0 {
		return found
	}
	middle := &t[len(t)/2]
	near, far := t[:len(t)/2], t[len(t)/2+1:]
	gap := x[middle.axis] - middle.at[middle.axis]
	if gap > 0 {
		near, far = far, near
	}
	found = near.search(found, x, count)
	candidate := neighbour{distance(x, middle.at), middle.point}
	if rank, _ := slices.BinarySearchFunc(found, candidate, func(a, b neighbour) int {
		return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.point, b.point))
	}); rank < count {
		found = slices.Insert(found[:min(len(found), count-1)], rank, candidate)
	}
	if len(found) < count || math.Abs(gap) <= found[count-1].distance {
		found = far.search(found, x, count)
	}
	return found
}
