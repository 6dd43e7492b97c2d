package mesh

import (
	"cmp"
	"slices"
)

// edgeTable lists the sides of counter-clockwise triangles by their first node.
// In a plane mesh no two triangles have a side in the same direction.
type edgeTable struct {
	start     []int32
	sides     []side
	triangles int
}

type side struct{ to, opposite, triangle int32 }

func newEdgeTable(m *Mesh) *edgeTable {
	e := &edgeTable{start: make([]int32, len(m.Nodes)+1), sides: make([]side, 3*len(m.Triangles)), triangles: len(m.Triangles)}
	for _, v := range m.Triangles {
		for _, node := range v {
			e.start[node+1]++
		}
	}
	for node := range m.Nodes {
		e.start[node+1] += e.start[node]
	}
	next := slices.Clone(e.start)
	for t, v := range m.Triangles {
		for k, node := range v {
			e.sides[next[node]] = side{v[(k+1)%3], v[(k+2)%3], int32(t)}
			next[node]++
		}
	}
	for node := range m.Nodes {
		slices.SortFunc(e.from(int32(node)), func(a, b side) int {
			return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.triangle, b.triangle))
		})
	}
	return e
}

func (e *edgeTable) from(node int32) []side { return e.sides[e.start[node]:e.start[node+1]] }

func (e *edgeTable) has(from, to int32) bool {
	_, found := slices.BinarySearchFunc(e.from(from), to, func(s side, to int32) int { return cmp.Compare(s.to, to) })
	return found
}

// find returns the edge between two nodes, in one direction however they are given.
func (e *edgeTable) find(a, b int32) (edge [2]int32, found bool) {
	a, b = min(a, b), max(a, b)
	if a < 0 {
		return edge, false
	}
	if e.has(a, b) {
		return [2]int32{a, b}, true
	}
	return [2]int32{b, a}, e.has(b, a)
}

// findCopies returns the first triangle equal to each, and one that overlaps another or -1.
func (e *edgeTable) findCopies() (original []int32, clash int32) {
	original = make([]int32, e.triangles)
	for node := range int32(len(e.start) - 1) {
		first := side{to: -1}
		for _, s := range e.from(node) {
			if s.to != first.to {
				first = s
			} else if s.opposite != first.opposite {
				return nil, s.triangle
			}
			original[s.triangle] = first.triangle
		}
	}
	return original, -1
}

func (e *edgeTable) boundary() [][2]int32 {
	var edges [][2]int32
	for node := range int32(len(e.start) - 1) {
		for _, s := range e.from(node) {
			if !e.has(s.to, node) {
				edges = append(edges, [2]int32{node, s.to})
			}
		}
	}
	return slices.Compact(edges)
}
