package mesh

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// flattest is the least ratio of a triangle's height to its longest side.
	// Gmsh's own rounding leaves collinear nodes somewhat below it.
	flattest = 1e-10
	// flatness is how far nodes may leave the plane, relative to the mesh's size.
	flatness = 1e-9
	// maxMemberships bounds the product of an entity's elements and its groups.
	maxMemberships = 4 * MaxElements
)

// build resolves the tags and checks that the triangles make a plane mesh.
func (f *file) build() (*Mesh, error) {
	if len(f.triangles) == 0 {
		return nil, spec.BadInput("%s: the mesh has no triangles. Mesh it with gmsh -2, and put each surface in a "+
			"Physical Surface: once there is any physical group, Gmsh saves no elements outside them", f.name)
	}
	m := &Mesh{}
	index, err := f.numberNodes(m)
	if err != nil {
		return nil, err
	}
	if err := f.orientTriangles(m, index); err != nil {
		return nil, err
	}
	edges := newEdgeTable(m)
	original, clash := edges.findCopies()
	if clash >= 0 {
		e := f.triangles[clash]
		return nil, f.errorAt(e.offset, "the triangle with the nodes %d, %d and %d overlaps its neighbour; "+
			"the mesh is folded, or a surface is meshed twice", f.tag(e, 0), f.tag(e, 1), f.tag(e, 2))
	}
	m.Boundary = edges.boundary()
	if err := f.collectGroups(m, index, edges, dropCopies(m, original)); err != nil {
		return nil, err
	}
	noteSlits(m)
	return m, nil
}

// tag is a node's tag in the file, once numberNodes has run.
func (f *file) tag(e element, corner int) int64 { return f.nodes[e.nodes[corner]].tag }

// numberNodes replaces the elements' tags by positions in f.nodes. It returns
// the index in m.Nodes for each position, or -1 where no triangle uses the node.
func (f *file) numberNodes(m *Mesh) ([]int32, error) {
	slices.SortFunc(f.nodes, func(a, b node) int { return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.offset, b.offset)) })
	for i := 1; i < len(f.nodes); i++ {
		if a, b := f.nodes[i-1], f.nodes[i]; a.tag == b.tag && a.at != b.at {
			return nil, f.errorAt(b.offset, "node %d is defined twice, at different positions", b.tag)
		}
	}
	f.nodes = slices.CompactFunc(f.nodes, func(a, b node) bool { return a.tag == b.tag })
	if err := cmp.Or(f.resolve(f.lines, 2), f.resolve(f.triangles, 3)); err != nil {
		return nil, err
	}
	index := slices.Repeat([]int32{-1}, len(f.nodes))
	for _, e := range f.triangles {
		index[e.nodes[0]], index[e.nodes[1]], index[e.nodes[2]] = 0, 0, 0
	}
	origin := f.nodes[f.triangles[0].nodes[0]]
	highest, extent := origin, 0.0
	m.Nodes = make([][2]float64, 0, len(f.nodes))
	for i, n := range f.nodes {
		if index[i] < 0 {
			continue
		}
		index[i] = int32(len(m.Nodes))
		m.Nodes = append(m.Nodes, [2]float64{n.at[0], n.at[1]})
		extent = max(extent, math.Abs(n.at[0]-origin.at[0]), math.Abs(n.at[1]-origin.at[1]))
		if math.Abs(n.at[2]-origin.at[2]) > math.Abs(highest.at[2]-origin.at[2]) {
			highest = n
		}
	}
	if math.Abs(highest.at[2]-origin.at[2]) > flatness*extent {
		return nil, f.errorAt(highest.offset, "the mesh is 3-D: node %d has z = %g and node %d has z = %g; draw it in the x-y plane",
			highest.tag, highest.at[2], origin.tag, origin.at[2])
	}
	return index, nil
}

func (f *file) resolve(elements []element, corners int) error {
	for i := range elements {
		e := &elements[i]
		for k, tag := range e.nodes[:corners] {
			// Tags usually run from 1 without gaps.
			at, found := int(tag-1), true
			if at < 0 || at >= len(f.nodes) || f.nodes[at].tag != tag {
				at, found = slices.BinarySearchFunc(f.nodes, tag, func(n node, tag int64) int { return cmp.Compare(n.tag, tag) })
			}
			if !found {
				return f.errorAt(e.offset, "an element uses node %d, which the file does not define", tag)
			}
			e.nodes[k] = int64(at)
		}
	}
	return nil
}

func (f *file) orientTriangles(m *Mesh, index []int32) error {
	m.Triangles = make([][3]int32, len(f.triangles))
	for t, e := range f.triangles {
		v := [3]int32{index[e.nodes[0]], index[e.nodes[1]], index[e.nodes[2]]}
		a, b, c := m.Nodes[v[0]], m.Nodes[v[1]], m.Nodes[v[2]]
		twiceArea := cross(a, b, c)
		if math.Abs(twiceArea) <= flattest*max(squaredDistance(a, b), squaredDistance(b, c), squaredDistance(c, a)) {
			return f.errorAt(e.offset, "the triangle with the nodes %d, %d and %d, near (%g, %g), is degenerate: it has no area",
				f.tag(e, 0), f.tag(e, 1), f.tag(e, 2), a[0], a[1])
		}
		if twiceArea < 0 {
			v[1], v[2] = v[2], v[1]
		}
		m.Triangles[t] = v
	}
	return nil
}

func squaredDistance(a, b [2]float64) float64 {
	return (a[0]-b[0])*(a[0]-b[0]) + (a[1]-b[1])*(a[1]-b[1])
}

// dropCopies keeps the first of equal triangles, and returns each one's new index.
func dropCopies(m *Mesh, original []int32) []int32 {
	index, kept := make([]int32, len(original)), int32(0)
	for t, first := range original {
		if int(first) == t {
			m.Triangles[kept], index[t] = m.Triangles[t], kept
			kept++
		} else {
			index[t] = index[first]
		}
	}
	m.Triangles = m.Triangles[:kept]
	return index
}

// groupsOf returns the numbers of an element's physical groups. A negative one only reverses it.
func (f *file) groupsOf(dimension int, e *element) []int64 {
	if f.version == 4 {
		return f.entities[key{dimension, e.owner}]
	}
	if e.owner == 0 {
		return nil
	}
	return []int64{e.owner}
}

func (f *file) collectGroups(m *Mesh, nodeIndex []int32, edges *edgeTable, triangleIndex []int32) error {
	memberships := 0
	for i, elements := range [][]element{f.lines, f.triangles} {
		for k := range elements {
			memberships += len(f.groupsOf(i+1, &elements[k]))
		}
	}
	if memberships > maxMemberships {
		return spec.BadInput("%s: the physical groups list %d elements, more than the limit of %d", f.name, memberships, maxMemberships)
	}
	groups, strays := map[key]*Group{}, map[*Group]int{}
	group := func(dimension int, tag int64) *Group {
		k := key{dimension, max(tag, -tag)}
		if groups[k] == nil {
			groups[k] = &Group{Dimension: dimension, Number: int(k.tag), Name: f.names[k]}
		}
		return groups[k]
	}
	for k := range f.names {
		if k.dimension >= 0 && k.dimension < len(kinds) {
			group(k.dimension, k.tag)
		}
	}
	for t := range f.triangles {
		for _, tag := range f.groupsOf(2, &f.triangles[t]) {
			g := group(2, tag)
			g.Triangles = append(g.Triangles, triangleIndex[t])
		}
	}
	for _, e := range f.lines {
		edge, found := edges.find(nodeIndex[e.nodes[0]], nodeIndex[e.nodes[1]])
		for _, tag := range f.groupsOf(1, &e) {
			if g := group(1, tag); found {
				g.Edges = append(g.Edges, edge)
			} else {
				strays[g]++
			}
		}
	}
	for _, k := range slices.SortedFunc(maps.Keys(groups), func(a, b key) int {
		return cmp.Or(cmp.Compare(a.dimension, b.dimension), cmp.Compare(a.tag, b.tag))
	}) {
		g := groups[k]
		slices.Sort(g.Triangles)
		slices.SortFunc(g.Edges, func(a, b [2]int32) int { return slices.Compare(a[:], b[:]) })
		g.Triangles, g.Edges = slices.Compact(g.Triangles), slices.Compact(g.Edges)
		m.Groups = append(m.Groups, *g)
		if strays[g] > 0 {
			m.Notes = append(m.Notes, fmt.Sprintf("physical curve %q leaves the mesh: %d of its segments are no side of a triangle, "+
				"and are ignored; embed an interior curve with Curve{…} In Surface{…}", g.Label(), strays[g]))
		}
	}
	return nil
}

// noteSlits warns of surfaces that touch without sharing nodes, which is rarely meant.
func noteSlits(m *Mesh) {
	seen := make(map[[2]float64]int32, len(m.Boundary))
	for _, edge := range m.Boundary {
		at := m.Nodes[edge[0]]
		if other, found := seen[at]; found && other != edge[0] {
			m.Notes = append(m.Notes, fmt.Sprintf("the mesh has two nodes at (%g, %g), so it is cut there and nothing flows across; "+
				"if the surfaces should be joined, use Coherence or BooleanFragments in Gmsh", at[0], at[1]))
			return
		}
		seen[at] = edge[0]
	}
}
