package table

import (
	"cmp"
	"math"
	"slices"
)

// tree is a k-d tree: the middle entry of each range splits it, along each axis in turn.
type tree struct {
	entries   []entry
	dimension int
}

type entry struct {
	at   point
	node int
}

func newTree(nodes []point, dimension int) tree {
	t := tree{make([]entry, len(nodes)), dimension}
	for i, at := range nodes {
		t.entries[i] = entry{at, i}
	}
	t.arrange(t.entries, 0)
	return t
}

func (t tree) arrange(part []entry, axis int) {
	if len(part) > 1 {
		slices.SortFunc(part, func(a, b entry) int { return cmp.Compare(a.at[axis], b.at[axis]) })
		t.arrange(part[:len(part)/2], (axis+1)%t.dimension)
		t.arrange(part[len(part)/2+1:], (axis+1)%t.dimension)
	}
}

// nearest returns the first of the nodes that are closest to a point.
func (t tree) nearest(at point) int {
	best, least := 0, math.Inf(1)
	var visit func(part []entry, axis int)
	visit = func(part []entry, axis int) {
		if len(part) == 0 {
			return
		}
		middle := part[len(part)/2]
		d := math.Hypot(math.Hypot(at[0]-middle.at[0], at[1]-middle.at[1]), at[2]-middle.at[2])
		if d < least || d == least && middle.node < best {
			best, least = middle.node, d
		}
		near, far := part[:len(part)/2], part[len(part)/2+1:]
		if at[axis] > middle.at[axis] {
			near, far = far, near
		}
		visit(near, (axis+1)%t.dimension)
		if math.Abs(at[axis]-middle.at[axis]) <= least {
			visit(far, (axis+1)%t.dimension)
		}
	}
	visit(t.entries, 0)
	return best
}
