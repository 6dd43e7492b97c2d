package mesh

import (
	"fmt"
	"slices"
	"strings"
)

// shape is a type of first-order element.
type shape struct {
	name, plural       string
	dimension, corners int
	// faces of a solid that is no simplex, counter-clockwise from outside.
	faces [][]int
}

// shapes are listed by Gmsh's numbers, with the corners as in "Node ordering" of its manual.
var shapes = [...]*shape{
	15: {"point", "points", 0, 1, nil},
	1:  {"segment", "segments", 1, 2, nil},
	2:  {"triangle", "triangles", 2, 3, nil},
	3:  {"quadrilateral", "quadrilaterals", 2, 4, nil},
	4:  {"tetrahedron", "tetrahedra", 3, 4, nil},
	5:  {"hexahedron", "hexahedra", 3, 8, [][]int{{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}}},
	6:  {"prism", "prisms", 3, 6, [][]int{{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}}},
	7:  {"pyramid", "pyramids", 3, 5, [][]int{{0, 3, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}},
}

func (s *shape) isSimplex() bool { return s.corners == s.dimension+1 }

type element struct {
	*shape
	// group is the physical group in version 2. In version 4 the entity has the groups.
	group, entity int64
	// first is where its nodes start in file.corners, and offset where it is in the file.
	first, offset int
}

// shape returns the shape with Gmsh's number, or refuses it.
func (f *file) shape(kind int64) *shape {
	if kind >= 0 && kind < int64(len(shapes)) && shapes[kind] != nil {
		return shapes[kind]
	}
	what, advice := "high-order elements", "mesh with -order 1"
	switch {
	case kind >= 8 && kind <= 19:
		what = "second-order " + [...]string{
			8: "lines", 9: "triangles", 10: "quadrilaterals", 11: "tetrahedra", 12: "hexahedra", 13: "prisms", 14: "pyramids",
			16: "quadrilaterals", 17: "hexahedra", 18: "prisms", 19: "pyramids",
		}[kind]
	case kind < 1 || kind > 137 || slices.Contains([]int64{34, 35, 67, 68, 69, 70, 133, 134, 135, 136}, kind):
		what, advice = "elements of an unknown kind", "use first-order triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids"
	}
	f.fail("the mesh has %s (element type %d), which are not supported; %s", what, kind, advice)
	return shapes[1]
}

// readElement reads the nodes that end an element's record.
func (f *file) readElement(e element, read func(what string) int64) {
	e.first = len(f.corners)
	for range e.corners {
		f.corners = append(f.corners, read("an element's node"))
	}
	f.endRecord(e.offset, "an element of its type")
	f.elements[e.dimension] = append(f.elements[e.dimension], e)
}

func (f *file) elementCount() (count int) {
	for _, elements := range f.elements {
		count += len(elements)
	}
	return count
}

func (f *file) nodesOf(e *element) []int64 { return f.corners[e.first : e.first+e.corners] }

// describe names an element by its nodes' tags, once resolve has run.
func (f *file) describe(e *element) string {
	var tags []string
	for _, at := range f.nodesOf(e) {
		tags = append(tags, fmt.Sprint(f.nodes[at].tag))
	}
	last := len(tags) - 1
	return fmt.Sprintf("the %s with the nodes %s and %s", e.name, strings.Join(tags[:last], ", "), tags[last])
}
