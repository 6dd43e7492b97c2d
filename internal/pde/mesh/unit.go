package mesh

import "github.com/sglscv/sglscv/internal/spec"

// MaxCells is the most cells along an axis of the unit interval, square or cube.
func MaxCells(dimension int) int { return [...]int{1: 1_000_000, 2: 4096, 3: 200}[dimension] }

// kuhn cuts a cell into the simplices around its diagonal, each of positive
// orientation. Bit k of a corner tells whether it is at the upper end of axis k.
var kuhn = [...][][]int{
	1: {{0, 1}},
	2: {{0, 1, 3}, {0, 3, 2}},
	3: {{0, 1, 3, 7}, {0, 5, 1, 7}, {0, 3, 2, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 6, 4, 7}},
}

var sideNames = [...]string{"left", "right", "bottom", "top", "back", "front"}

// Unit divides the unit interval, square or cube into cells along each axis, and
// cuts each cell around its diagonal from the lowest corner to the highest.
// Nodes run fastest in x1, then x2. Its groups are the sides: left and right
// are the ends of x1, bottom and top of x2, back and front of x3.
func Unit(dimension, cells int) (*Mesh, error) {
	if dimension < 1 || dimension > 3 {
		return nil, spec.BadInput("the dimension must be 1, 2 or 3, got %d", dimension)
	}
	if cells < 1 || cells > MaxCells(dimension) {
		return nil, spec.BadInput("the number of cells must be from 1 to %d, got %d", MaxCells(dimension), cells)
	}
	nodes, boxes := 1, 1
	var offsets [8]int32
	m := &Mesh{Dimension: dimension, Boundary: Simplices{Corners: dimension}}
	for axis := range dimension {
		for corner := range offsets {
			offsets[corner] += int32((corner >> axis & 1) * nodes)
		}
		nodes, boxes = nodes*(cells+1), boxes*cells
	}
	for _, name := range sideNames[:2*dimension] {
		m.Groups = append(m.Groups, Group{Dimension: dimension - 1, Name: name, Facets: Simplices{Corners: dimension}})
	}
	m.Nodes = make([][3]float64, nodes)
	m.Cells = Simplices{dimension + 1, make([]int32, 0, boxes*len(kuhn[dimension])*(dimension+1))}
	for node := range m.Nodes {
		index := [3]int{node % (cells + 1), node / (cells + 1) % (cells + 1), node / (cells + 1) / (cells + 1)}
		for axis, i := range index {
			m.Nodes[node][axis] = float64(i) / float64(cells)
		}
		if max(index[0], index[1], index[2]) == cells {
			continue
		}
		for _, simplex := range kuhn[dimension] {
			for _, corner := range simplex {
				m.Cells.Nodes = append(m.Cells.Nodes, int32(node)+offsets[corner])
			}
			for side := range m.Groups {
				if axis, end := side/2, side%2; index[axis] == end*(cells-1) {
					m.Groups[side].addFacetAt(m.Cells.At(m.Cells.Len()-1), simplex, axis, end)
				}
			}
		}
	}
	for _, side := range m.Groups {
		m.Boundary.Nodes = append(m.Boundary.Nodes, side.Facets.Nodes...)
	}
	return m, nil
}

// addFacetAt adds the facet that a simplex of kuhn has at one end of an axis, if any.
func (g *Group) addFacetAt(cell []int32, simplex []int, axis, end int) {
	away, opposite := 0, 0
	for k, corner := range simplex {
		if corner>>axis&1 != end {
			away, opposite = away+1, k
		}
	}
	if away == 1 {
		for _, k := range outward[len(cell)][opposite] {
			g.Facets.Nodes = append(g.Facets.Nodes, cell[k])
		}
	}
}
