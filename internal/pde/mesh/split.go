package mesh

import "slices"

// splitter cuts elements into simplices by the pulling triangulation: an element
// is the cone from its first node over its faces that lack that node, and those
// are cut in the same way (De Loera, Rambau and Santos, Triangulations, 2010,
// section 4.3). How a face is cut depends on its own nodes alone, so neighbours
// agree, and no node is added.
type splitter struct {
	*Mesh
	// original gives a periodic copy the rank of its original, so that both sides are cut alike.
	original []int32
}

func newSplitter(m *Mesh) splitter {
	s := splitter{m, make([]int32, len(m.Nodes))}
	for node := range s.original {
		s.original[node] = int32(node)
	}
	for _, pair := range m.Periodic {
		s.original[pair[0]] = pair[1]
	}
	return s
}

// first returns the position of the node of least rank.
func (s splitter) first(nodes []int32) (at int) {
	for k, node := range nodes {
		if a, b := s.original[node], s.original[nodes[at]]; a < b || a == b && node < nodes[at] {
			at = k
		}
	}
	return at
}

// split appends the simplices of an element, in its orientation.
func (s splitter) split(list []int32, kind *shape, nodes []int32) []int32 {
	if kind.isSimplex() {
		return append(list, nodes...)
	}
	if kind.dimension == 2 {
		return s.fan(list, nil, nodes)
	}
	apex := nodes[s.first(nodes):][:1]
	for _, corners := range kind.faces {
		face := make([]int32, 0, 4)
		for _, k := range corners {
			face = append(face, nodes[k])
		}
		if !slices.Contains(face, apex[0]) {
			list = s.fan(list, apex, face)
		}
	}
	return list
}

// fan appends the triangles of a polygon, each after the apex if there is one.
func (s splitter) fan(list, apex, polygon []int32) []int32 {
	first, n := s.first(polygon), len(polygon)
	if s.Dimension == 2 && !s.diagonalIsInside(polygon, first) && s.diagonalIsInside(polygon, first+1) {
		first++
	}
	for k := 1; k < n-1; k++ {
		// Some generators write a triangle as a quadrilateral, or a prism as a hexahedron, by repeating nodes.
		if a, b, c := polygon[first%n], polygon[(first+k)%n], polygon[(first+k+1)%n]; a != b && b != c && c != a {
			list = append(append(list, apex...), a, b, c)
		}
	}
	return list
}

// diagonalIsInside tells whether the diagonal from a corner cuts a plane
// quadrilateral into two proper triangles. There no neighbour depends on the choice.
func (s splitter) diagonalIsInside(quad []int32, corner int) bool {
	a, b, c, d := quad[corner%4], quad[(corner+1)%4], quad[(corner+2)%4], quad[(corner+3)%4]
	left, right := determinant(s.Nodes, []int32{a, b, c}), determinant(s.Nodes, []int32{a, c, d})
	// The product is a quarter of the sum's square for equal halves, and 0 at a straight angle.
	const lopsided = 0.01
	return left*right > lopsided*(left+right)*(left+right)
}
