package mesh

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// builder turns what a file says into a mesh.
type builder struct {
	*file
	m *Mesh
	// index is the node of the mesh at each position in file.nodes, or -1 where no cell uses it.
	index    []int32
	splitter splitter
	// source is the element that each cell comes from, before copies are dropped.
	source []int32
}

func (f *file) build() (*Mesh, error) {
	b := &builder{file: f, m: &Mesh{Dimension: f.dimension(), Notes: f.notes}}
	if b.m.Dimension == 0 {
		return nil, spec.BadInput("%s: the mesh has no triangles or tetrahedra. Mesh it with gmsh -2 or -3, and put each surface in a "+
			"Physical Surface, or each solid in a Physical Volume: once there is any physical group, Gmsh saves no elements outside them", f.name)
	}
	for _, step := range []func() error{b.checkWhole, f.resolve, b.numberNodes, b.linkNodes, b.flatten, b.cutCells, b.connect} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	b.noteSlits()
	b.noteUnmeshed()
	return b.m, nil
}

// dimension is 0 for a file without cells. Segments alone are most often what is
// left of a surface in no physical group, so they count only if there is no surface.
func (f *file) dimension() int {
	for dimension := 3; dimension > 0; dimension-- {
		if len(f.elements[dimension]) > 0 && (dimension > 1 || len(f.geometry[1]) > 0 && len(f.geometry[2]) == 0) {
			return dimension
		}
	}
	return 0
}

// resolve sorts the nodes, and replaces the elements' tags by positions in f.nodes.
func (f *file) resolve() error {
	slices.SortFunc(f.nodes, func(a, b node) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.offset, b.offset)) })
	for i := 1; i < len(f.nodes); i++ {
		if a, b := f.nodes[i-1], f.nodes[i]; a.tag == b.tag && a.at != b.at {
			return f.errorAt(b.offset, "node %d is defined twice, at different positions", b.tag)
		}
	}
	f.nodes = slices.CompactFunc(f.nodes, func(a, b node) bool { return a.tag == b.tag })
	for _, elements := range f.elements[f.dimension()-1:] {
		for i := range elements {
			nodes := f.nodesOf(&elements[i])
			for k, tag := range nodes {
				at, found := f.findNode(tag)
				if !found {
					return f.errorAt(elements[i].offset, "an element uses node %d, which the file does not define", tag)
				}
				nodes[k] = int64(at)
			}
		}
	}
	return nil
}

func (f *file) findNode(tag int64) (at int, found bool) {
	// Tags usually run from 1 without gaps.
	if tag >= 1 && tag <= int64(len(f.nodes)) && f.nodes[tag-1].tag == tag {
		return int(tag - 1), true
	}
	return slices.BinarySearchFunc(f.nodes, tag, func(n node, tag int64) int { return cmp.Compare(n.tag, tag) })
}

func (b *builder) cells() []element { return b.elements[b.m.Dimension] }

func (b *builder) note(format string, args ...any) {
	b.m.Notes = append(b.m.Notes, fmt.Sprintf(format, args...))
}

func (b *builder) numberNodes() error {
	b.index = slices.Repeat([]int32{-1}, len(b.nodes))
	for i := range b.cells() {
		for _, at := range b.nodesOf(&b.cells()[i]) {
			b.index[at] = 0
		}
	}
	b.m.Nodes = make([][3]float64, 0, len(b.nodes))
	for at, n := range b.nodes {
		if b.index[at] == 0 {
			b.index[at] = int32(len(b.m.Nodes))
			b.m.Nodes = append(b.m.Nodes, n.at)
		}
	}
	return nil
}

// appendSimplices appends the parts of an element, or nothing if it has a node that no cell uses.
func (b *builder) appendSimplices(list []int32, e *element) []int32 {
	nodes := make([]int32, 0, 8)
	for _, at := range b.nodesOf(e) {
		if b.index[at] < 0 {
			return list
		}
		nodes = append(nodes, b.index[at])
	}
	return b.splitter.split(list, e.shape, nodes)
}

func (b *builder) cutCells() error {
	m, elements := b.m, b.cells()
	b.splitter = newSplitter(m)
	m.Cells = Simplices{m.Dimension + 1, make([]int32, 0, len(elements)*(m.Dimension+1))}
	for i := range elements {
		e := &elements[i]
		m.Cells.Nodes = b.appendSimplices(m.Cells.Nodes, e)
		switch {
		case len(b.source) == m.Cells.Len():
			return b.degenerate(e)
		case m.Cells.Len() > MaxElements:
			return b.errorAt(e.offset, "the elements make more %s than the limit of %d", m.CellName(), MaxElements)
		}
		for len(b.source) < m.Cells.Len() {
			b.source = append(b.source, int32(i))
		}
	}
	return nil
}

// connect orients the cells, checks that they fit together, and finds the boundary and the groups.
func (b *builder) connect() error {
	reversed, err := b.orient()
	if err != nil {
		return err
	}
	facets := newFacetTable(len(b.m.Nodes), b.m.Cells)
	original, overlapping := facets.findCopies()
	if err := b.checkOrientation(reversed, overlapping); err != nil {
		return err
	}
	if err := b.checkFaces(facets); err != nil {
		return err
	}
	b.m.Boundary = facets.boundary()
	b.noteSplitting(original)
	return b.collectGroups(facets, dropCopies(b.m, original))
}

// dropCopies keeps the first of equal cells, and returns each one's new index.
func dropCopies(m *Mesh, original []int32) []int32 {
	index, kept := make([]int32, len(original)), 0
	for c, first := range original {
		if int(first) == c {
			copy(m.Cells.At(kept), m.Cells.At(c))
			index[c] = int32(kept)
			kept++
		} else {
			index[c] = index[first]
		}
	}
	m.Cells.Nodes = m.Cells.Nodes[:kept*m.Cells.Corners]
	return index
}

func (b *builder) noteSplitting(original []int32) {
	counts := map[*shape]int{}
	for c, i := range b.source {
		if e := &b.cells()[i]; !e.isSimplex() && int(original[c]) == c && (c == 0 || b.source[c-1] != i) {
			counts[e.shape]++
		}
	}
	for _, kind := range shapes {
		if counts[kind] > 0 {
			b.note("the mesh's %s (%d) are split into %s, on the same nodes", kind.plural, counts[kind], b.m.CellName())
		}
	}
}

// noteSlits warns of parts that touch without sharing nodes, which is rarely meant.
func (b *builder) noteSlits() {
	m := b.m
	seen := make(map[[3]float64]int32, m.Boundary.Len())
	for _, node := range m.Boundary.Nodes {
		at := m.Nodes[node]
		if other, found := seen[at]; found && other != node {
			b.note("the mesh has two nodes at %s, so it is cut there and nothing flows across; "+
				"if the %ss should be joined, use Coherence or BooleanFragments in Gmsh", m.Position(at), kinds[m.Dimension])
			return
		}
		seen[at] = node
	}
}
