package mesh

import (
	"math"
	"slices"
)

const (
	// flattest is the least ratio of a cell's height to its longest edge.
	// Gmsh's own rounding leaves collinear nodes somewhat below it.
	flattest = 1e-10
	// flatness is how far nodes may leave a plane or line, relative to the mesh's size.
	flatness = 1e-9
)

// flatten drops the coordinates that are constant in a mesh of less than three dimensions.
func (b *builder) flatten() error {
	m := b.m
	low, high := m.Bounds()
	size, axes := minus(high, low), []int{0, 1, 2}
	for axis := 2; axis >= 0 && len(axes) > m.Dimension; axis-- {
		if size[axis] <= flatness*slices.Max(size[:]) {
			axes = slices.Delete(axes, axis, axis+1)
		}
	}
	if len(axes) > m.Dimension {
		return b.notFlat()
	}
	for i, at := range m.Nodes {
		m.Nodes[i] = [3]float64{}
		for k, axis := range axes {
			m.Nodes[i][k] = at[axis]
		}
	}
	switch {
	case m.Dimension == 1 && axes[0] != 0:
		b.note("the mesh lies along the %c axis, which is taken as x1", "xyz"[axes[0]])
	case m.Dimension == 2 && axes[1] != 1:
		b.note("the mesh lies in the %c-z plane, so x1 is its %[1]c and x2 its z", "xyz"[axes[0]])
	}
	return nil
}

// notFlat explains a mesh of curves or surfaces that is not parallel to the axes.
func (b *builder) notFlat() error {
	first := &b.cells()[0]
	if b.m.Dimension == 1 {
		return b.errorAt(first.offset, "the mesh has only curves, and they are not along one axis. "+
			"For a plane domain, add a Plane Surface, put it in a Physical Surface, and mesh it with gmsh -2")
	}
	corners := b.nodesOf(first)
	origin := b.nodes[corners[0]].at
	normal := cross(minus(b.nodes[corners[1]].at, origin), minus(b.nodes[corners[2]].at, origin))
	low, high := b.m.Bounds()
	// The normal of one small element is less exact than the nodes are.
	tolerance := math.Sqrt(flatness) * norm(normal) * norm(minus(high, low))
	for at, n := range b.nodes {
		if b.index[at] >= 0 && math.Abs(dot(normal, minus(n.at, origin))) > tolerance {
			return b.errorAt(n.offset, "the mesh is a surface in space with no tetrahedra: node %d, at (%g, %g, %g), is off the plane of the first element. "+
				"For a solid, put it in a Physical Volume and mesh it with gmsh -3; draw a plane domain in the x-y plane", n.tag, n.at[0], n.at[1], n.at[2])
		}
	}
	return b.errorAt(first.offset, "the mesh is flat, but its plane is tilted against the axes; rotate it into the x-y plane")
}

// Bounds returns the lowest and the highest corner of the box around the mesh.
func (m *Mesh) Bounds() (low, high [3]float64) {
	low, high = m.Nodes[0], m.Nodes[0]
	for _, at := range m.Nodes {
		for axis, x := range at {
			low[axis], high[axis] = min(low[axis], x), max(high[axis], x)
		}
	}
	return low, high
}

// cellError refuses an element of the highest dimension.
func (b *builder) cellError(e *element, fault string) error {
	near := b.m.Nodes[b.index[b.nodesOf(e)[0]]]
	return b.errorAt(e.offset, "%s, near %s, %s", b.describe(e), b.m.Position(near), fault)
}

func (b *builder) degenerate(e *element) error {
	size := [...]string{1: "length", 2: "area", 3: "volume"}[e.dimension]
	if e.isSimplex() {
		return b.cellError(e, "is degenerate: it has no "+size)
	}
	return b.cellError(e, "is degenerate: a part of it has no "+size+"; mesh without Recombine there")
}

// orient makes every cell positive, and tells which were not.
func (b *builder) orient() (reversed []bool, err error) {
	m := b.m
	reversed = make([]bool, m.Cells.Len())
	for c := range reversed {
		cell := m.Cells.At(c)
		det, longest, least := determinant(m.Nodes, cell), longestEdge(m.Nodes, cell), flattest
		for range m.Dimension {
			least *= longest
		}
		if math.Abs(det) <= least {
			return nil, b.degenerate(&b.cells()[b.source[c]])
		}
		if det < 0 {
			reversed[c] = true
			cell[m.Dimension-1], cell[m.Dimension] = cell[m.Dimension], cell[m.Dimension-1]
		}
	}
	return reversed, nil
}

// checkOrientation refuses cells that overlap, and solids that are inverted: of
// the other orientation than nearly all in their volume. A mirrored volume is
// all negative, and a program that sorts each cell's nodes leaves about half so.
func (b *builder) checkOrientation(reversed []bool, overlapping []int32) error {
	elementOf := func(cell int) *element { return &b.cells()[b.source[cell]] }
	if b.m.Dimension == 3 && slices.Contains(reversed, true) {
		type tally struct{ all, reversed int }
		volumes := map[int64]tally{}
		for c, negative := range reversed {
			t := volumes[elementOf(c).entity]
			t.all++
			if negative {
				t.reversed++
			}
			volumes[elementOf(c).entity] = t
		}
		for c, negative := range reversed {
			t := volumes[elementOf(c).entity]
			if alike := t.all - t.reversed; negative && 4*t.reversed < t.all || !negative && 4*alike < t.all {
				if !elementOf(c).isSimplex() {
					return b.cellError(elementOf(c), "is inverted, or too warped to be split into tetrahedra; mesh it more finely, or without Recombine")
				}
				return b.cellError(elementOf(c), "is inverted: its volume has the other sign than its neighbours'; mesh the solid again, with gmsh -3 -optimize")
			}
		}
	}
	if overlapping != nil {
		return b.cellError(elementOf(int(overlapping[0])), "overlaps its neighbour; one of them is inverted, so that the mesh is folded, or a "+
			kinds[b.m.Dimension]+" is meshed twice")
	}
	return nil
}
