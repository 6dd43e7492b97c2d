package mesh

import (
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// A child's corner ij is the midpoint of its parent's corners i and j. Each
// child has its parent's orientation.
var (
	children = [...][][]int{
		1: {{0}},
		2: {{0, 1}, {1, 11}},
		3: {{0, 1, 2}, {1, 11, 12}, {2, 12, 22}, {1, 12, 2}},
		4: {{0, 1, 2, 3}, {1, 11, 12, 13}, {2, 12, 22, 23}, {3, 13, 23, 33}},
	}
	// octahedra are the three ways to cut what is left of a tetrahedron: a
	// diagonal, then the ring of midpoints around it.
	octahedra = [...][6]int{{13, 2, 1, 3, 23, 12}, {12, 3, 1, 13, 23, 2}, {1, 23, 2, 3, 13, 12}}
)

// Refine halves every edge, which cuts a cell into 2, 4 or 8 (red refinement;
// Bey, Computing 55, 1995). A tetrahedron's inner octahedron is cut along its
// shortest diagonal, which keeps the cells from flattening.
//
// The nodes of m keep their numbers, and node len(m.Nodes)+k is the midpoint of
// parents[k]. Cell c becomes the cells from c·2^Dimension on. Groups and
// periodic pairs are kept, and a curved boundary keeps its straight facets.
func (m *Mesh) Refine() (fine *Mesh, parents [][2]int32, err error) {
	if count := m.Cells.Len() << m.Dimension; count > MaxElements {
		return nil, nil, spec.BadInput("refining the mesh gives %d %s, more than the limit of %d", count, m.CellName(), MaxElements)
	}
	r := newRefiner(m)
	if len(r.nodes) > MaxNodes {
		return nil, nil, spec.BadInput("refining the mesh gives %d nodes, more than the limit of %d", len(r.nodes), MaxNodes)
	}
	fine = &Mesh{Dimension: m.Dimension, Nodes: r.nodes, Cells: r.cut(m.Cells), Boundary: r.cut(m.Boundary), Notes: m.Notes}
	for _, g := range m.Groups {
		var cells []int32
		for _, c := range g.Cells {
			for child := range int32(1) << m.Dimension {
				cells = append(cells, c<<m.Dimension+child)
			}
		}
		g.Cells, g.Facets = cells, r.cut(g.Facets)
		fine.Groups = append(fine.Groups, g)
	}
	for _, link := range m.links {
		fine.links = append(fine.links, r.extend(link))
	}
	fine.resolveLinks()
	return fine, r.edges, nil
}

type refiner struct {
	// edges are sorted, each with its lower node first, and those of a node begin at its start.
	edges [][2]int32
	start []int
	nodes [][3]float64
}

func newRefiner(m *Mesh) *refiner {
	higher := make([][]int32, len(m.Nodes))
	for cell := range slices.Chunk(m.Cells.Nodes, m.Cells.Corners) {
		for _, a := range cell {
			for _, b := range cell {
				if a >= b {
					continue
				}
				if at, found := slices.BinarySearch(higher[a], b); !found {
					higher[a] = slices.Insert(higher[a], at, b)
				}
			}
		}
	}
	r := &refiner{start: make([]int, 1, len(m.Nodes)+1), nodes: slices.Clone(m.Nodes)}
	for a, ends := range higher {
		for _, b := range ends {
			p, q := m.Nodes[a], m.Nodes[b]
			r.nodes = append(r.nodes, [3]float64{(p[0] + q[0]) / 2, (p[1] + q[1]) / 2, (p[2] + q[2]) / 2})
			r.edges = append(r.edges, [2]int32{int32(a), b})
		}
		r.start = append(r.start, len(r.edges))
	}
	return r
}

// midpoint returns the node between two, or -1 if no edge joins them.
func (r *refiner) midpoint(a, b int32) int32 {
	if a == b {
		return a
	}
	a, b = min(a, b), max(a, b)
	at, found := slices.BinarySearchFunc(r.edges[r.start[a]:r.start[a+1]], b, func(edge [2]int32, b int32) int { return int(edge[1] - b) })
	if !found {
		return -1
	}
	return int32(len(r.nodes) - len(r.edges) + r.start[a] + at)
}

func (r *refiner) cut(coarse Simplices) Simplices {
	if coarse.Len() == 0 {
		return coarse
	}
	fine := Simplices{coarse.Corners, make([]int32, 0, len(coarse.Nodes)<<(coarse.Corners-1))}
	var at [34]int32
	for parent := range slices.Chunk(coarse.Nodes, coarse.Corners) {
		for j, b := range parent {
			for i, a := range parent[:j+1] {
				at[10*i+j] = r.midpoint(a, b)
			}
		}
		for _, child := range children[coarse.Corners] {
			for _, ij := range child {
				fine.Nodes = append(fine.Nodes, at[ij])
			}
		}
		if coarse.Corners < 4 {
			continue
		}
		length := func(o [6]int) float64 { return norm(minus(r.nodes[at[o[0]]], r.nodes[at[o[1]]])) }
		best := octahedra[0]
		for _, o := range octahedra[1:] {
			// The margin keeps rounding from choosing between equal diagonals.
			if length(o) < (1-1e-9)*length(best) {
				best = o
			}
		}
		for k := range 4 {
			fine.Nodes = append(fine.Nodes, at[best[0]], at[best[1]], at[best[2+k]], at[best[2+(k+1)%4]])
		}
	}
	return fine
}

// extend adds to a periodic link the midpoints of the edges that it maps to edges.
func (r *refiner) extend(link [][2]int32) [][2]int32 {
	originals, extended := make(map[int32]int32, len(link)), slices.Clone(link)
	for _, pair := range link {
		originals[pair[0]] = pair[1]
	}
	for _, pair := range link {
		for _, edge := range r.edges[r.start[pair[0]]:r.start[pair[0]+1]] {
			if other, found := originals[edge[1]]; found && r.midpoint(pair[1], other) >= 0 {
				extended = append(extended, [2]int32{r.midpoint(edge[0], edge[1]), r.midpoint(pair[1], other)})
			}
		}
	}
	return extended
}
